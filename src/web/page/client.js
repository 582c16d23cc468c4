// Sends requests to the session, one at a time. Newer work cancels older work.

import { byId } from "./dom.js";

const QUIET_MILLISECONDS = 300;
const TROUBLES = {
  400: "This document is damaged. Undo, or choose an example.",
  410: "Too many pages are open, and this one was put aside. Reload it to go on.",
  413: "This is too large for the page, which takes 1 MB.",
};

// The error that is thrown to end work which has been superseded or stopped.
class Overtaken extends Error {}

async function post(path, body) {
  const response = await fetch(path, { method: "POST", body: JSON.stringify(body) }).catch(() => {
    throw new Error("liftmus does not answer. Give this page's link to `liftmus explore --web` to go on.");
  });
  if (!response.ok) {
    throw new Error(TROUBLES[response.status] ?? `The request was refused (${response.status}).`);
  }
  return response.json();
}

export class Client {
  number = 0;
  running = null;
  next = null;
  isWorking = false;
  isStopped = false;

  // `report` is called with each error. `rested` is called when no work is left, and is told
  // whether the user stopped the work.
  constructor({ report, rested }) {
    this.report = report;
    this.rested = rested;
  }

  async open() {
    const opening = await post("open", {});
    this.page = opening.page;
    this.seconds = opening.seconds;
    return opening;
  }

  // Stops the current work. The running request is answered with what it has found so far, and no
  // further request is sent.
  stop() {
    if (!this.isWorking) return;
    this.isStopped = true;
    this.next = null;
    this.callOff();
  }

  callOff() {
    if (this.running) post("ask", { page: this.page, number: this.running.number }).catch(this.report);
  }

  // Replaces all pending work with `work`. The running request is cancelled, unless it is judging
  // `doc`.
  run(work, doc) {
    const { running } = this;
    if (running && !running.isOvertaken && (running.request.judge !== doc || this.isStopped)) {
      running.isOvertaken = true;
      this.callOff();
    }
    this.next = work;
    this.isStopped = false;
    if (!this.isWorking) this.work();
  }

  async work() {
    this.isWorking = true;
    document.body.setAttribute("aria-busy", "true");
    while (this.next) {
      const work = this.next;
      this.next = null;
      await work().catch((error) => error instanceof Overtaken || this.report(error));
    }
    this.isWorking = false;
    this.rested(this.isStopped);
    // The progress bar is hidden only when all work is done, so that the Stop button does not
    // vanish from under the pointer between requests.
    byId("progress").hidden = true;
    document.body.setAttribute("aria-busy", "false");
  }

  judge(doc) {
    return this.send({ judge: doc }, "Searching");
  }

  ask(enquiry, doing) {
    return this.send({ ask: enquiry }, doing);
  }

  async send(request, doing) {
    if (this.next || this.isStopped) throw new Overtaken();
    const running = { number: ++this.number, request, isOvertaken: false };
    this.running = running;
    const start = performance.now();
    const clock = setInterval(() => this.showProgress(doing, performance.now() - start), 100);
    try {
      const answer = await post("ask", { page: this.page, number: running.number, request });
      if (running.isOvertaken) throw new Overtaken();
      return answer;
    } finally {
      clearInterval(clock);
      this.running = null;
    }
  }

  showProgress(doing, milliseconds) {
    if (milliseconds < QUIET_MILLISECONDS && byId("progress").hidden) return;
    const seconds = milliseconds / 1000;
    byId("progress").hidden = false;
    byId("doing").textContent = `${doing}, ${seconds.toFixed(1)} s`;
    // The bar shows the fraction of a search's time limit that has passed.
    byId("progress").querySelector("progress").value = seconds / this.seconds;
  }
}
