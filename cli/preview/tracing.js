// Feeds the trace panel from the server, one cell's working at a time, in place of a copy of all in the page.

const viewFromStore = viewOf;
let queue = Promise.resolve();

async function viewFromServer(id) {
  const answer = await fetch(`/trace?cell=${encodeURIComponent(id)}`).catch(() => null);
  const text = answer ? await answer.text() : "The preview has stopped.";
  if (!answer?.ok) return { id, parts: [heading("No trace", paragraph("", text))] };
  chunks = text.split("\n");
  index = null;
  unpacked.clear();
  return viewFromStore(id);
}

// The store holds one answer, so views take turns.
viewOf = (id) => (queue = queue.catch(() => {}).then(() => viewFromServer(id)));

document.addEventListener("ratewright:refreshed", async () => {
  if (panel.hidden) return;
  const [focused, top] = [document.activeElement, panel.scrollTop];
  await show();
  panel.scrollTop = top;
  if (!panel.contains(focused)) focused?.focus({ preventScroll: true });
});
