import { render } from "preact";
import { App } from "./app.js";
import { escapeAllText } from "./escape.js";
import { restoreTheme } from "./parts/theme.js";

restoreTheme();
escapeAllText();
render(<App />, document.body.appendChild(document.createElement("div")));
