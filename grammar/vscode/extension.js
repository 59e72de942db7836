// Starts `ratewright lsp`. All that the editor knows of rules comes from there.

const { window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

async function start(context, watcher) {
  // Windows' "Copy as path" puts quotes around it.
  const command = workspace.getConfiguration("ratewright").get("program").trim().replace(/^"|"$/g, "");
  // Windows looks for a program in the working folder first, so that must not be a review's.
  const server = { command, args: ["lsp"], options: { cwd: context.extensionPath } };
  client = new LanguageClient("ratewright", "Ratewright", server, {
    documentSelector: [{ scheme: "file", language: "ratewright" }],
    synchronize: { fileEvents: watcher },
  });
  try {
    await client.start();
  } catch {
    window.showErrorMessage(
      `"${command} lsp" did not start. Run it in a terminal to see why, ` +
        'or give the full path of the program in the setting "Ratewright: Program".',
    );
  }
}

async function deactivate() {
  if (client?.isRunning()) await client.stop();
}

function activate(context) {
  const watcher = workspace.createFileSystemWatcher("**/{*.rules,data/**}");
  const restart = workspace.onDidChangeConfiguration(async (change) => {
    if (!change.affectsConfiguration("ratewright.program")) return;
    await deactivate();
    await start(context, watcher);
  });
  context.subscriptions.push(watcher, restart);
  return start(context, watcher);
}

module.exports = { activate, deactivate };
