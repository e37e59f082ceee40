// Builds elements. Text only ever becomes text nodes, so nothing that a user wrote is read as markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `h("a.button.primary", {href}, "text")`. The properties are optional, and empty children are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of present(children)) fragment.append(child);
  element.replaceChildren(fragment);
  return element;
}

/** Gives an element `show(...data)`, which redraws it only if the data changed, and so spares focus and selection. */
export function live(element, render) {
  let shown;
  element.show = (...data) => {
    const text = JSON.stringify(data);
    if (text !== shown) fill(element, render(...data));
    shown = text;
    return element;
  };
  return element;
}
