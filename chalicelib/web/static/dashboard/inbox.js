// Reading and triage without leaving the page, by mouse or by keyboard.

import { here, inTurn, load, on } from "regions";

const pane = document.getElementById("pane");
const note = () => pane.querySelector("[name=add_note]");
const rows = () => [...document.querySelectorAll(".items li")];
const box = (row) => row.querySelector("input");
const ticked = () => rows().filter((row) => box(row).checked);
const openId = () => new URLSearchParams(location.search).get("item");
const current = () => rows().find((row) => row.dataset.item === openId());

// A key that is pressed during an action waits, and meets the list as the action leaves it.
let pending = null;
let presses = Promise.resolve();

/** The cursor moves at once. The pane follows, unless the cursor has moved on by then. */
function open(row) {
  const link = row.querySelector("a");
  const listShown = !pane.checkVisibility();
  history[listShown ? "pushState" : "replaceState"](null, "", link.href);
  document.querySelector(".items [aria-current]")?.removeAttribute("aria-current");
  link.ariaCurrent = "true";
  link.focus({ preventScroll: true });
  row.scrollIntoView({ block: "nearest" });
  inTurn(async () => {
    if (openId() !== row.dataset.item) return;
    await load(link.href, { only: ["pane"] });
    pane.scrollTop = 0;
    if (listShown) pane.focus();
  });
}

function move(step) {
  const next = rows()[rows().indexOf(current()) + step];
  if (next) open(next);
  else document.querySelector(`.pager [rel=${step > 0 ? "next" : "prev"}]`)?.click();
}

/** What is left in a cancelled dialog is no part of it. Without a selection, the open item is. */
function submitted(form, submitter) {
  const body = new FormData(form);
  if (!submitter?.closest("dialog")) {
    for (const field of form.querySelectorAll("dialog [name]")) body.delete(field.name);
  }
  if (submitter?.name) body.set(submitter.name, submitter.value);
  if (!body.has("stories[]") && current()) body.set("stories[]", box(current()).value);
  return body;
}

/** An item that leaves the list hands the cursor to the one that takes its place. */
function post(form, submitter) {
  const body = submitted(form, submitter);
  const target = submitter?.getAttribute("formaction") ?? form.action;
  form.querySelector("dialog[open]")?.close();
  form.ariaBusy = "true";
  return inTurn(async () => {
    const [place, draft] = [rows().indexOf(current()), note()?.form !== form && note()?.value];
    body.set("_page", here());
    const taken = await load(target, { body }).finally(() => (form.ariaBusy = null));
    if (taken) form.reset();
    if (draft && note()) note().value = draft;
    const successor = !current() && place >= 0 && (rows()[place] ?? rows().at(-1));
    if (successor) open(successor);
    else if (document.activeElement === document.body) current()?.querySelector("a").focus();
    countTicked();
  });
}

function countTicked() {
  const all = document.getElementById("all");
  if (!all) return;
  const count = ticked().length;
  all.checked = count === rows().length;
  all.indeterminate = count > 0 && !all.checked;
  document.getElementById("chosen").textContent = `${count} selected`;
}

const KEYS = {
  j: () => move(1),
  k: () => move(-1),
  x: () => current() && box(current()).click(),
  o: () => document.getElementById("original")?.click(),
  "/": () => document.querySelector("[type=search]").focus(),
};

/** Any other key belongs to the button or field that names it. */
function press(key) {
  const control = document.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (!control || (control.form && !current() && !ticked().length)) return;
  control.closest("dialog")?.showModal();
  if (control.matches("button")) control.click();
  else control.focus();
}

document.addEventListener("keydown", (event) => {
  const typing = event.target.closest("dialog, textarea, select, input:not([type=checkbox])");
  if (typing && event.key === "Escape" && !typing.closest("dialog")) typing.blur();
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (!Object.hasOwn(KEYS, key) && !document.querySelector(`[data-key="${CSS.escape(key)}"]`)) return;
  event.preventDefault();
  presses = presses.then(() => pending).then(() => void (KEYS[key] ?? press)(key));
});

on("submit", ".inbox form[method=post]", (form, event) => {
  event.preventDefault();
  if (!form.ariaBusy) pending = post(form, event.submitter);
});

on("click", ".items a", (link, event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  open(link.closest("li"));
});

on("change", "#all", (all) => rows().forEach((row) => (box(row).checked = all.checked)));
on("change", "#bulk [type=checkbox]", countTicked);
window.addEventListener("popstate", () => inTurn(() => load(location.href)));
countTicked();
current()?.scrollIntoView({ block: "nearest" });
