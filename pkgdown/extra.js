// Debian's pkgdown loads MathJax from a file, with an integrity check that browsers always fail on
// files. Formulas would stay as TeX, so that copy is loaded again without the check.
document.addEventListener("DOMContentLoaded", () => {
  const refused = document.querySelector('script[src^="file:"][src$="/MathJax.js"]');
  if (refused && !window.MathJax) {
    const script = document.createElement("script");
    script.src = refused.src + "?config=TeX-AMS_HTML";
    document.head.append(script);
  }
});
