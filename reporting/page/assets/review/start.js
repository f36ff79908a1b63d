// Wires the page up, and loads the plan.

FILTERS.onsubmit = (event) => event.preventDefault();
FILTERS.onreset = afterTyping(filtersChanged);
FILTERS.elements.search.oninput = afterTyping(filtersChanged);
for (const menu of FILTERS.querySelectorAll("select")) menu.onchange = filtersChanged;

byId("replan").onclick = () => replan().catch((error) => announce("bad", error.message));
byId("user").onclick = () => {
  const remember = ({ name }) => {
    localStorage.setItem("volplan-user", name ?? "");
    byId("user").textContent = name ?? PLAN.user;
  };
  ask("user-dialog", remember, { name: chosenName() || PLAN.user });
};

addEventListener("hashchange", () => {
  showView();
  scrollTo(0, 0);
  document.querySelector("main").focus({ preventScroll: true });
});
document.addEventListener("visibilitychange", lookForNews);
setInterval(lookForNews, NEWS_SECONDS * 1000);
loadPlan();
