/** The findings of `check` and `audit`, for a person, for GitHub and for code scanning. */
import { RULES, VERSION } from "../../src/host.js";
import type { Checked, Finding } from "../../src/index.js";
import type { Output } from "../terminal.js";
import { renderProblem } from "./problems.js";
import { inert, json, oneLine, plural } from "./text.js";

export const FINDING_FORMATS = ["text", "json", "github", "sarif"] as const;

type FindingsReport = Checked & { commits?: number };

/** `locate` gives a ledger file's path from the repository's root, which is how CI names files. */
export function renderFindings(
  result: FindingsReport,
  format: unknown,
  out: Output,
  locate: (file: string) => string,
): string {
  if (format === "sarif") return json(sarif(result.findings, locate), 2);
  const lines = result.findings.map((finding) =>
    format === "github" ? annotation(finding, locate) : asText(finding, out),
  );
  return [...lines, verdict(result, out)].join("\n");
}

function detailsOf({ task, actor, section }: Finding): string[] {
  return [task && `task ${oneLine(task)}`, actor && `by ${oneLine(actor)}`, section].filter(
    (detail) => typeof detail === "string",
  );
}

function asText(finding: Finding, out: Output): string {
  return renderProblem(finding, finding.severity, out, detailsOf(finding));
}

function verdict({ passed, findings, commits }: FindingsReport, { colors }: Output): string {
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const counts =
    findings.length === 0
      ? "no findings"
      : `${plural(errors, "error")}, ${plural(findings.length - errors, "warning")}`;
  return `${passed ? colors.green("Passed") : colors.red("Failed")}: ${counts}${commits === undefined ? "" : ` in ${plural(commits, "commit")}`}.`;
}

function fullMessage(finding: Finding): string {
  const details = [finding.commit && `commit ${finding.commit.slice(0, 8)}`, ...detailsOf(finding)].filter(Boolean);
  return `${finding.message} (${details.join(", ")})\n${finding.hint}`;
}

/** A workflow command, escaped so that no text can end it or start another. */
function annotation(finding: Finding, locate: (file: string) => string): string {
  const data = (text: string): string => inert(text).replaceAll("%", "%25").replaceAll("\n", "%0A");
  const property = (text: string): string => data(text).replaceAll(":", "%3A").replaceAll(",", "%2C");
  const properties = {
    file: finding.file && locate(finding.file),
    line: finding.line,
    title: `codifica ${finding.code}`,
  };
  const listed = Object.entries(properties).flatMap(([key, value]) =>
    value ? `${key}=${property(String(value))}` : [],
  );
  return `::${finding.severity} ${listed.join(",")}::${data(fullMessage(finding))}`;
}

function sarif(findings: Finding[], locate: (file: string) => string): object {
  const codes = [...new Set(findings.map(({ code }) => code))];
  const rules = codes.map((code) => {
    const { section, hint, severity } =
      RULES.find((rule) => rule.code === code) ?? (findings.find((each) => each.code === code) as Finding);
    return {
      id: code,
      shortDescription: { text: `${code} (Codifica ${section})` },
      help: { text: hint },
      defaultConfiguration: { level: severity },
    };
  });
  const results = findings.map((finding) => {
    const { code, severity, file = "codifica.json", line = 1, task, actor, commit, section } = finding;
    const uri = locate(file).split("/").map(encodeURIComponent).join("/");
    return {
      ruleId: code,
      ruleIndex: codes.indexOf(code),
      level: severity,
      // In a SARIF message, square brackets make links and braces make placeholders.
      message: {
        text: fullMessage(finding)
          .replace(/[[\]\\]/g, "\\$&")
          .replace(/[{}]/g, "$&$&"),
      },
      locations: [
        { physicalLocation: { artifactLocation: { uri, uriBaseId: "%SRCROOT%" }, region: { startLine: line } } },
      ],
      properties: { task, actor, commit, section },
    };
  });
  const driver = { name: "codifica", version: VERSION, rules };
  return {
    $schema: "https://json.schemastore.org/sarif-2.1.0.json",
    version: "2.1.0",
    runs: [{ tool: { driver }, results }],
  };
}
