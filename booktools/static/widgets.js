// Runs after require.js and before the widget manager, on pages with an explorer.
{
  const { src, dataset } = document.currentScript;
  const anywidget = new URL(dataset.anywidget, src).href.replace(/\.js$/, "");
  const fonts = new URL(dataset.manager, src).href.replace(/\/[^/]*$/, "");
  const paths = { anywidget, "@jupyter-widgets/html-manager/dist": fonts };
  // These three are in the manager's file, but each looks for the fonts beside its own address.
  for (const name of ["base", "controls", "html-manager"]) {
    paths[`@jupyter-widgets/${name}`] = `${fonts}/${name}`;
  }
  requirejs.config({ paths, waitSeconds: 0 });

  // ipywidgets asks MathJax 2 to typeset its labels. Pages have MathJax 3, and labels no maths.
  document.addEventListener("DOMContentLoaded", () => {
    if (window.MathJax) window.MathJax.Hub = { Queue() {} };
  });
}
