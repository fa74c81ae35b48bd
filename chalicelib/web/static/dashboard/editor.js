// Puts a formatting editor in place of each textarea of HTML. The server cleans what it sends.

const TOOLS = {
  Bold: () => run("bold"),
  Italic: () => run("italic"),
  Heading: () => toggle("h2"),
  Quote: () => toggle("blockquote"),
  List: () => run("insertUnorderedList"),
  Link: () => {
    const address = prompt("Link to this address. Leave it empty to remove the link.");
    if (address !== null) run(address ? "createLink" : "unlink", address);
  },
};

// Deprecated, but still the only way to edit that the browser's undo follows.
const run = (command, value) => document.execCommand(command, false, value);
const toggle = (tag) => run("formatBlock", document.queryCommandValue("formatBlock") === tag ? "p" : tag);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function enhance(area) {
  const label = area.labels[0];
  const text = element("div", {
    className: "prose",
    contentEditable: "true",
    role: "textbox",
    ariaMultiLine: "true",
    ariaLabel: label.textContent,
    innerHTML: area.value,
    oninput: () => (area.value = text.textContent.trim() || text.querySelector("img") ? text.innerHTML : ""),
    onpaste: (event) => {
      event.preventDefault();
      run("insertText", event.clipboardData.getData("text/plain"));
    },
  });
  text.style.setProperty("--rows", area.rows);
  const tools = Object.entries(TOOLS).map(([name, apply]) =>
    element("button", {
      type: "button",
      className: "button small quiet",
      onclick: () => {
        text.focus();
        apply();
      },
    }, name));
  const bar = element("div", { className: "row", role: "group", ariaLabel: `Format: ${label.textContent}` }, ...tools);
  area.after(element("div", { className: "rich" }, bar, text));
  area.hidden = true;
  label.onclick = () => text.focus();
  if (area.ariaInvalid) text.focus();
}

run("defaultParagraphSeparator", "p");
document.querySelectorAll("textarea[data-rich]").forEach(enhance);
