// Small helpers for building and updating elements.

// Children that are strings become text, never markup. Empty ones, such as null and false, are left out.
export function element(tag, properties = {}, ...children) {
  const { attributes = {}, ...rest } = properties;
  const made = Object.assign(document.createElement(tag), rest);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

export const textOf = (value) => String(value ?? "");

// Safari ends the composition before it sends the key that did so, and marks that with 229.
export const isComposing = (event) => event.isComposing || event.keyCode === 229;

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
