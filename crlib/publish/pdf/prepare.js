// Typesets the bound book and fits it to the paper. Returns whatever would still print wrongly.
async () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  await MathJax.startup.promise;
  MathJax.startup.document.options.enableAssistiveMml = false; // A hidden copy, for screen readers.
  await MathJax.typesetPromise(all(".math"));
  document.body.getBoundingClientRect(); // Laying out is what asks for the fonts.
  await document.fonts.ready;

  const width = (element) => element.getBoundingClientRect().width;
  const blocks = all("div.math mjx-math, table");
  const scales = blocks.map((block) => width(block.closest("div, section")) / width(block));
  blocks.forEach((block, i) => {
    if (scales[i] < 1) block.style.zoom = 0.99 * scales[i];
  });

  // To keep a taller block whole could leave most of the page before it blank.
  const isShort = (block) => block.getBoundingClientRect().height < 0.65 * width(document.body);
  all("table, .crlib-explorer").filter(isShort).forEach((block) => block.classList.add("short"));

  const edge = document.body.getBoundingClientRect().right + 2;
  const clipped = (element) => element.getBoundingClientRect().right > edge;
  const faults = {
    "mathematics that does not parse": all("mjx-merror"),
    "a missing image": all("img").filter((image) => !image.naturalWidth),
    "something wider than the page": all("mjx-math, table, img, pre, code").filter(clipped),
  };
  return Object.entries(faults).flatMap(([fault, elements]) =>
    elements.map((element) => `"${element.closest("article").querySelector("h1").textContent}" has ${fault}`),
  );
}
