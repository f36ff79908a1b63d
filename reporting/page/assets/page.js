// Draws the figures that came ready with the page, where the page has a place for them.

for (const [id, figure] of Object.entries(DATA.figures)) {
  if (byId(id)) draw(id, figure);
}
