// DOM morphing: changes a page in place to match a newer copy, so that focus, selection and scrolling stay as they are.

// Nodes are matched by id, so the row of one alarm is never reused for another alarm.
const keyOf = node => `${node.nodeName} ${node.id ?? ""} ${node.dataset?.dialog ?? ""}`;

export function morph(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of shown.getAttributeNames()) if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);

  const unmatched = new Map();
  for (const node of shown.childNodes) {
    if (!unmatched.has(keyOf(node))) unmatched.set(keyOf(node), []);
    unmatched.get(keyOf(node)).push(node);
  }
  const pairs = [...fresh.childNodes].map(node => [unmatched.get(keyOf(node))?.shift(), node]);
  for (const node of [...unmatched.values()].flat()) node.remove();
  let next = shown.firstChild;
  for (const [existing, node] of pairs) {
    // A moved element would lose its focus, so the whitespace in front of it is removed instead.
    while (existing?.nodeType === Node.ELEMENT_NODE && next?.nodeType === Node.TEXT_NODE) {
      const space = next;
      next = next.nextSibling;
      space.remove();
    }
    if (existing && existing === next) next = next.nextSibling;
    else shown.insertBefore(existing ?? node, next);
    if (existing && !existing.matches?.("form, [data-part]")) morph(existing, node);
  }
}
