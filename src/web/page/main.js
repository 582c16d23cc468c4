// Runs the page, which owns one document. Every action changes the document at once, and the page
// then shows the session's answer for the new document.

import { Client } from "./client.js";
import { offerTransaction, relationSwitches, showModelChoice, showTabs } from "./controls.js";
import { PLAIN_OPTIONS, baseName, fileName, includedFiles,  modelFileName, withModel, withModelText } from "./document.js";
import { byId, download, element, fill } from "./dom.js";
import { Editor, MODEL, TEST } from "./editor.js";
import { setUpGallery } from "./gallery.js";
import { Guide } from "./guide.js";
import { readLink, writeLink } from "./link.js";
import { PANELS, sentence } from "./panels.js";
import { Picture } from "./picture.js";
import { keep, recall } from "./storage.js";
import { Terms } from "./terms.js";
import { UndoHistory } from "./undo.js";

// The delay before the URL is updated, since browsers limit how often a URL may be replaced.
const LINK_MILLISECONDS = 350;
// The view settings that are reset whenever the document changes.
const FIRST_SIGHT = { ending: null, example: 1, step: 0, criterion: null };
// The default selection of edges to draw.
const NO_WISHES = { added: [], hidden: [], hides_lifting: false, is_complete: false };

function notify(message, kind = "") {
  byId("notice").textContent = message;
  byId("notice").className = kind;
}

class Page {
  client = new Client({ report: (error) => notify(error.message), rested: (wasStopped) => this.rested(wasStopped) });
  test = new Editor(byId("test"), TEST, (text, action) => this.change(this.withTest(text), action));
  model = new Editor(byId("model"), MODEL, (text, action) => this.change(withModelText(this.doc, this.modelName, text), action));
  picture = new Picture({
    pointAtLine: (line) => this.test.mark("marked", line),
    chooseTransaction: (label, place) => this.chooseTransaction(label, place),
  });

  // The view settings: the tab, execution, edges and lesson on display. A link stores them with the
  // document.
  view = { ...FIRST_SIGHT, tab: "Why", selection: NO_WISHES, lesson: null };
  // The document that the session has loaded, with the final state and execution that the session
  // has selected.
  judged = null;
  // The latest verdict (`standing`) and picture (`drawing`), each with the document that it belongs
  // to.
  standing = null;
  drawing = null;
  // The session's latest description of the model (`state`), and the latest default model of a test
  // (`ownModel`).
  state = { model: null, model_text: "", relations: [], axioms: [], transactions: [] };
  ownModel = "sc";
  // The document of the example that was loaded last. If the chosen model refuses that example, the
  // page falls back to the test's default model.
  onTrial = null;

  get doc() {
    return this.history.present;
  }

  get modelName() {
    return this.doc.model ?? this.ownModel;
  }

  async start() {
    const opening = await this.client.open();
    this.opening = opening;
    this.builtIn = new Map(opening.models.flatMap(([, models]) => models));
    this.examples = new Map(opening.gallery.flatMap((topic) => topic.exhibits.map(({ file, text }) => [file, text])));
    this.terms = new Terms(opening.terms, byId("meaning"));
    this.guide = new Guide(opening.lessons, this.terms, (index) => this.turnToLesson(index));
    setUpGallery(opening.gallery, (exhibit, hasOwnModel) => this.load(exhibit, hasOwnModel));
    this.restore();
    this.listen();
    for (const editor of [this.test, this.model]) editor.area.readOnly = false;
    this.showDocument();
    this.refresh();
  }

  // Restores the document, undo history and view. After a reload the tab's storage takes priority,
  // since the URL may be out of date.
  restore() {
    const kept = recall();
    const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload" || kept?.fragment === location.hash;
    const link = this.takeLink();
    this.history = new UndoHistory(kept?.steps ?? { past: [], present: link?.doc ?? this.opening.document, future: [] });
    if (kept && link && !isReload) this.history.record(link.doc);
    this.takeView(kept && isReload ? kept.view : link?.view);
  }

  takeLink() {
    this.fragment = location.hash;
    try {
      return readLink(this.opening.document);
    } catch {
      this.hasDamagedLink = true;
      notify("This link is damaged or was cut short, so it has not been opened.");
      return null;
    }
  }

  takeView(view) {
    this.view = { ...this.view, ...view, selection: { ...NO_WISHES, ...view?.selection } };
    this.guide.show(this.view.lesson);
  }

  // Opens a link that was pasted into the address bar, as an ordinary change that can be undone.
  followLink() {
    const link = this.takeLink();
    if (!link) return;
    this.change(link.doc);
    this.takeView(link.view);
    this.refresh();
  }

  listen() {
    const { zoom } = this.picture;
    const clicks = {
      undo: () => this.travel(() => this.history.undo()),
      redo: () => this.travel(() => this.history.redo()),
      stop: () => this.client.stop(),
      again: () => this.searchAgain(),
      previous: () => this.look({ example: Math.max(1, this.view.example - 1), step: 0 }),
      next: () => this.look({ example: this.view.example + 1, step: 0 }),
      "leave-ending": () => this.look(FIRST_SIGHT),
      "copy-link": () => navigator.clipboard.writeText(this.link()).then(
        () => notify("The link is copied.", "news"),
        () => notify("The link is in the address bar.", "news"),
      ),
      "download-test": () => download(fileName(this.doc, this.standing?.view === "history" ? "history" : "litmus"), this.doc.test),
      "download-model": () => download(modelFileName(this.modelName), this.model.text),
      "download-included": () => includedFiles(this.doc).forEach(([path, text]) => download(baseName(path), text)),
      "download-svg": () => this.downloadPicture("svg", "svg"),
      "download-tikz": () => this.downloadPicture("tikz", "tex"),
      "zoom-in": () => zoom.magnify(1.25),
      "zoom-out": () => zoom.magnify(0.8),
      "zoom-all": () => zoom.showAll(),
      roomy: ({ target }) => target.setAttribute("aria-pressed", document.querySelector("main").classList.toggle("roomy")),
      theme: () => {
        const { dataset } = document.documentElement;
        const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
        dataset.theme = isDark ? "light" : "dark";
      },
    };
    for (const [id, click] of Object.entries(clicks)) byId(id).addEventListener("click", click);
    byId("model-choice").addEventListener("change", ({ target }) => this.change(withModel(this.doc, target.value || null)));
    byId("transaction").addEventListener("click", ({ target, currentTarget }) => target === currentTarget && target.close());
    // The URL is updated when the window loses focus, before the user can copy it from the address
    // bar.
    addEventListener("blur", () => this.hasDamagedLink || this.link());
    addEventListener("pagehide", () => {
      // An option's input field fires its change event only when it loses focus.
      if (document.activeElement?.matches("#panel input")) document.activeElement.blur();
      keep({ fragment: this.fragment, steps: this.history, view: this.view });
    });
    addEventListener("hashchange", () => this.followLink());
    addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase();
      if (key === "escape") this.client.stop();
      if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || event.target.matches("input[type=search]")) return;
      event.preventDefault();
      (key === "y" || event.shiftKey ? clicks.redo : clicks.undo)();
    });
    // Undo and Redo in the browser's own menu must use the page's undo history too.
    addEventListener("beforeinput", (event) => {
      const click = { historyUndo: clicks.undo, historyRedo: clicks.redo }[event.inputType];
      if (!click || !event.target.matches("textarea")) return;
      event.preventDefault();
      click();
    });
  }

  link() {
    writeLink(this.doc, this.view);
    this.fragment = location.hash;
    return location.href;
  }

  renewLinkSoon() {
    if (this.hasDamagedLink) return;
    this.linkTimer ??= setTimeout(() => {
      this.linkTimer = null;
      // A changed fragment is a newly pasted link that is about to be opened, and must not be
      // overwritten.
      if (location.hash === this.fragment) this.link();
    }, LINK_MILLISECONDS);
  }

  // Returns the document with new test text. An edited example is renamed "untitled", as it is now
  // the user's own.
  withTest(test) {
    return { ...this.doc, test, name: this.examples.has(this.doc.name) ? "untitled" : this.doc.name };
  }

  change(doc, { keystroke, isRecorded } = {}) {
    if (doc !== this.doc) this.alter(() => (isRecorded ? this.history.amend(doc) : this.history.record(doc, keystroke)));
  }

  // Runs an action on the undo history, and refreshes the page if the document changed. Every
  // change to the document goes through this method.
  alter(action) {
    const before = this.doc;
    action();
    if (this.doc === before) return;
    this.hasDamagedLink = false;
    notify("");
    Object.assign(this.view, FIRST_SIGHT);
    this.showDocument();
    this.refresh();
  }

  // Runs an undo or a redo. An open tour moves to the matching lesson, or ends if the document is
  // no longer the lesson's test.
  travel(action) {
    this.alter(action);
    if (this.view.lesson === null || this.doc.name === "untitled") return;
    const { lessons } = this.opening;
    const isShown = (lesson) => lesson.file === this.doc.name && lesson.model === this.doc.model;
    if (lessons.some(isShown)) this.view.lesson = lessons.findIndex(isShown);
    else if (lessons[this.view.lesson]?.file !== this.doc.name) this.view.lesson = null;
    this.guide.show(this.view.lesson);
  }

  // Loads an example from the gallery. The chosen model is kept, unless it would refuse the example
  // or the example needs its own model.
  load({ file, text }, hasOwnModel) {
    const doc = { ...this.doc, name: file, test: text, using: null, kinds: [] };
    this.view.selection = NO_WISHES;
    this.picture.zoom.isChosen = false;
    this.onTrial = doc;
    this.turnToLesson(null);
    this.change(hasOwnModel ? withModel(doc, null) : doc);
  }

  // Opens a lesson, or ends the tour for null. The options are reset, since a lesson describes its
  // test under the defaults.
  turnToLesson(index) {
    this.view.lesson = index;
    this.guide.show(index);
    if (index === null) return this.renewLinkSoon();
    const { file, model } = this.opening.lessons[index];
    Object.assign(this.view, { tab: "Why", selection: NO_WISHES });
    this.picture.zoom.isChosen = false;
    // The `expect` line is removed, since it would report the edits that a lesson invites as wrong.
    const test = this.examples.get(file).replace(/^expect .*\n/m, "");
    this.change({ ...this.doc, ...PLAIN_OPTIONS, name: file, test, model });
  }

  // Asks the session to edit the test's text. The new text declares every transaction's kind, so
  // the overrides are cleared.
  rewrite(enquiry, adjust = (doc) => doc) {
    const { doc } = this;
    if (this.isStale()) return;
    this.client.run(async () => {
      const view = await this.client.ask(enquiry, "Editing the test");
      if (view.view === "refusal") notify(sentence(view));
      else if (doc === this.doc) this.change(adjust({ ...this.withTest(view.text), kinds: [] }));
    }, doc);
  }

  look(change) {
    Object.assign(this.view, change);
    this.refresh();
  }

  searchAgain() {
    this.judged = null;
    this.refresh();
  }

  refresh() {
    byId("again").hidden = true;
    this.renewLinkSoon();
    this.client.run(() => this.update(), this.doc);
  }

  isStale() {
    return this.standing?.doc !== this.doc || this.judged?.doc !== this.doc;
  }

  async update() {
    if (this.judged?.doc !== this.doc) await this.judge();
    if (this.isStale()) return this.showSettingsAlone();
    const panels = PANELS[this.standing.view];
    const tab = Object.hasOwn(panels, this.view.tab) ? this.view.tab : Object.keys(panels)[0];
    this.showTabs(Object.keys(panels), tab);
    const panel = byId("panel");
    const show = (content) => {
      fill(panel, content);
      this.terms.mark(panel);
    };
    if (panel.dataset.tab !== tab) show([]);
    panel.dataset.tab = tab;
    await this.draw(tab);
    show(await panels[tab](this, show));
    panel.classList.remove("stale");
  }

  async judge() {
    const { doc } = this;
    this.judged = null;
    const answer = await this.client.judge(doc);
    const isRefused = answer.view === "objections" || answer.view === "refusal";
    if (isRefused && doc === this.onTrial && doc.model !== null) {
      return this.alter(() => this.history.amend(withModel(doc, null)));
    }
    // After judging a document, the session has selected the verdict's first execution.
    this.judged = { doc, ending: null, example: 1 };
    this.state = answer.state ?? this.state;
    if (answer.state && doc.model === null) this.ownModel = answer.state.model;
    if (!isRefused) this.standing = { ...answer, doc };
    this.showDocument();
    this.complain(this.test, answer.view === "refusal" ? answer : answer.test, doc.name);
    this.complain(this.model, answer.model, doc.model);
    if (!isRefused) this.showVerdict();
  }

  // Shows only the Axioms tab's content when the document has no verdict, since one of the options
  // there may be the cause.
  showSettingsAlone() {
    this.showTabs(Object.keys(PANELS.test), this.view.tab);
    const panel = byId("panel");
    const { tab } = this.view;
    if (tab === "Axioms") fill(panel, PANELS.test.Axioms(this));
    else if (panel.dataset.tab !== tab) fill(panel);
    panel.dataset.tab = tab;
    panel.classList.toggle("stale", tab !== "Axioms");
  }

  complain(editor, problem, file) {
    if (!problem) return editor.complain(null);
    const isHere = problem.file === file;
    const place = problem.line && `${isHere ? "Line" : `${problem.file}, line`} ${problem.line}: `;
    const using = this.doc.using && !problem.line ? " The software TM is set under Axioms." : "";
    editor.complain((place ?? "") + sentence(problem) + using, isHere ? problem.line : null);
  }

  rested(wasStopped) {
    const isUnknown = !this.isStale() && this.standing.verdict === "unknown";
    byId("again").hidden = !wasStopped && !isUnknown;
    if (!wasStopped || this.isStale()) return;
    // The verdict is up to date, so a panel or picture of an earlier document must not stay beside
    // it.
    if (byId("panel").classList.contains("stale")) fill(byId("panel"));
    if (this.drawing?.doc === this.doc) return;
    this.drawing = { doc: this.doc, view: "refusal", message: "the search was stopped" };
    this.showDrawing();
  }

  // Updates the parts of the page that depend only on the document, and need no answer from the
  // session.
  showDocument() {
    const { doc, modelName } = this;
    this.test.text = doc.test;
    const files = new Map(Object.entries(doc.files));
    this.model.text = files.get(modelName) ?? this.builtIn.get(modelName) ?? (this.state.model === modelName ? this.state.model_text : "");
    byId("test-name").textContent = doc.name;
    byId("undo").disabled = this.history.past.length === 0;
    byId("redo").disabled = this.history.future.length === 0;
    byId("download-included").hidden = includedFiles(doc).length === 0;
    showModelChoice(byId("model-choice"), doc, { models: this.opening.models, given: this.opening.document.model, ownModel: this.ownModel });
    const isOld = this.standing?.doc !== doc;
    byId("verdict-text").classList.toggle("stale", isOld);
    byId("out-of-date").hidden = !isOld || !this.standing;
    if (this.drawing?.doc !== doc) for (const id of ["picture", "panel"]) byId(id).classList.add("stale");
  }

  showVerdict() {
    const { verdict, headline, remarks } = this.standing;
    byId("verdict").textContent = headline;
    byId("verdict").className = verdict ?? "";
    fill(byId("remarks"), remarks.map((remark) => element("li", {}, remark)));
    document.title = `${headline} · liftmus`;
  }

  async draw(tab) {
    const { doc } = this;
    if (this.standing.view === "test") await this.goToExample();
    const { selection, criterion, step } = this.view;
    const added = selection.added.filter((name) => this.state.relations.includes(name));
    const enquiry = { for: "picture", selection: { ...selection, added }, criterion, steps: tab === "Automaton" ? step : null };
    this.drawing = { ...(await this.client.ask(enquiry, "Drawing")), doc };
    this.showDrawing();
  }

  // Makes the session select the final state and execution that the view asks for. The session's
  // selection is recorded as unknown during each request, which may be cancelled.
  async goToExample() {
    const { judged } = this;
    const { ending, example } = this.view;
    if (ending !== judged.ending) {
      Object.assign(judged, { ending: undefined, example: undefined });
      await this.client.ask({ for: "ending", number: ending }, "Finding the execution");
      judged.ending = ending;
    }
    if (example !== judged.example) {
      judged.example = undefined;
      await this.client.ask({ for: "example", number: example }, "Finding executions");
    }
  }

  showDrawing() {
    const { drawing } = this;
    if (drawing.svg) this.picture.show(drawing.svg);
    else this.picture.say(sentence(drawing));
    const isExecution = drawing.view === "execution";
    byId("stepper").hidden = !isExecution;
    const choose = (selection) => this.look({ selection });
    fill(byId("relations"), isExecution && relationSwitches(this.state.relations, drawing.drawn, this.view.selection, choose));
    if (!isExecution) return;
    this.view.example = drawing.number;
    this.judged.example = drawing.number;
    byId("place").textContent = drawing.place;
    byId("previous").disabled = drawing.number === 1;
    byId("next").disabled = !drawing.has_next;
    byId("leave-ending").hidden = drawing.ending === null;
  }

  showTabs(names, shown) {
    showTabs(byId("tabs"), names, shown, (tab) => this.look({ tab }));
  }

  chooseTransaction(label, place) {
    if (this.isStale() || this.drawing.doc !== this.doc) return;
    const own = this.drawing.transactions.find((transaction) => transaction.label === label);
    offerTransaction(byId("transaction"), place, own, this.standing, this.terms.meanings, (enquiry) => this.rewrite(enquiry));
  }

  downloadPicture(format, extension) {
    const { drawing } = this;
    if (drawing?.[format] && this.picture.zoom.svg) download(fileName(drawing.doc, extension), drawing[format]);
    else notify("There is no picture to download.");
  }
}

new Page().start().catch((error) => notify(error.message));
