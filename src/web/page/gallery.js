// Implements the dialog in which the user searches for an example and loads it.

import { byId, element, fill } from "./dom.js";

export function setUpGallery(topics, chosen) {
  const dialog = byId("gallery");
  const search = byId("gallery-search");
  const card = (exhibit, topic) => {
    const { file, title, description } = exhibit;
    const click = () => {
      dialog.close();
      chosen(exhibit, topic.has_own_model);
    };
    return element("button", { click, "data-file": file }, element("b", {}, title), element("span", {}, description));
  };
  const section = (topic) => {
    const words = search.value.toLowerCase().split(" ");
    const matches = ({ title, description }) =>
      words.every((word) => `${topic.title} ${title} ${description}`.toLowerCase().includes(word));
    const cards = topic.exhibits.filter(matches).map((exhibit) => card(exhibit, topic));
    return cards.length > 0 && [element("h3", {}, topic.title), element("div", { class: "exhibits" }, cards)];
  };
  const list = () => fill(byId("topics"), topics.map(section));
  search.addEventListener("input", list);
  byId("close-gallery").addEventListener("click", () => dialog.close());
  byId("open-gallery").addEventListener("click", () => {
    list();
    dialog.showModal();
  });
}
