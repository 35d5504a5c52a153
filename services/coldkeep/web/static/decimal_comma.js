// Lets users type a decimal comma in a number field. A browser in English drops the comma, and reads 14,5 as 145.
const AMBIGUOUS = "Is the comma a decimal mark? Type thousands without a separator, and decimals with a point.";
const fieldsWithComma = new WeakSet();

document.addEventListener("beforeinput", event => {
  const field = event.target;
  if (field.type !== "number" || !event.data) return;
  if (event.data.includes(",")) {
    event.preventDefault();
    fieldsWithComma.add(field);
    // This is the only way to insert text at the cursor of a number field.
    document.execCommand("insertText", false, event.data.replaceAll(",", "."));
  } else if (event.data.includes(".") && !field.value.includes(".")) {
    fieldsWithComma.delete(field);
  }
});

// Three digits after a comma may be a group of thousands, as in 12,000.
document.addEventListener("input", ({ target: field }) => {
  if (field.type !== "number") return;
  const isAmbiguous = fieldsWithComma.has(field) && /^-?[1-9]\d{0,2}\.\d{3}/.test(field.value);
  field.setCustomValidity(isAmbiguous ? AMBIGUOUS : "");
});

document.addEventListener("reset", ({ target: form }) => {
  for (const field of form.querySelectorAll("input[type=number]")) field.setCustomValidity("");
});
