// Writing to the document. Names come from users' files, so they are only ever set as text.

export const $ = (selector, root = document) => root.querySelector(selector);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** For text that may be cut short: the whole of it shows on hover. */
export function writeTitled(element, text) {
  write(element, text);
  if (element.title !== text) element.title = text;
}

/** Give `parent` exactly `count` children, and return them. */
export function children(parent, count, make) {
  while (parent.children.length > count) parent.lastElementChild.remove();
  while (parent.children.length < count) parent.append(make(parent.children.length));
  return [...parent.children];
}

export const fromTemplate = (id) => () => $(id).content.firstElementChild.cloneNode(true);
