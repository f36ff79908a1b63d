// The common look of the charts.

const COLOURS = { blue: "#1f6feb", grey: "#9aa7b4", amber: "#e08a1e", ink: "#17324d" };

function draw(id, { data, layout }) {
  const axis = (own = {}) => ({
    gridcolor: "#e6ebf0",
    zeroline: false,
    automargin: true,
    fixedrange: true,
    ticklabelstandoff: 6,
    ...own,
    title: { standoff: 12, ...own.title },
  });
  const common = {
    height: 360,
    margin: { l: 10, r: 18, t: 34, b: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#44566a" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    bargap: 0.3,
  };
  const full = { ...common, ...layout, xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis) };
  byId(id).style.height = `${full.height}px`;
  return Plotly.react(id, data, full, { displayModeBar: false, responsive: true });
}
