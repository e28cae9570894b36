import { existsSync } from "node:fs";
import { isAbsolute } from "node:path";
import type { Project } from "../../generator/project.ts";
import type { Diagnostic, Place } from "../../sql/diagnostic.ts";
import { displayPath } from "../../sql/paths.ts";
import type { ProjectConfig } from "./load.ts";
import { MAPPING_SECTIONS } from "./mappings.ts";
import { DEFAULT_MAX_PAGE_SIZE } from "../../runtime/paging/ordering.ts";

type Input = "queries" | "schema";

const FROM_CONFIG = "paths start from the config file's folder";
const USUAL: Record<Input, string> = {
  queries: "put .sql files in sql/, or pass --queries",
  schema: "write sql/migrations/ or sql/schema.sql, or pass --schema or --url",
};

function missing(
  what: string,
  path: string,
  hint: string,
  place?: Place,
): Diagnostic[] {
  if (existsSync(path)) return [];
  const message = `cannot find the ${what}: ${
    displayPath(path)
  } does not exist`;
  return [{ severity: "error", message, place, hint }];
}

function missingInputs(
  config: ProjectConfig,
  project: Project,
  key: Input,
  isFromFlag: boolean,
): Diagnostic[] {
  return project[key].flatMap((path, index) => {
    if (isFromFlag) {
      return missing(key, path, `--${key} starts from the working directory`);
    }
    const place = config.placeOf(key, index) ?? config.placeOf(key);
    const usual = `${USUAL[key]}; "quern init" starts a project`;
    return missing(key, path, place ? FROM_CONFIG : usual, place);
  });
}

function missingModules(config: ProjectConfig, project: Project): Diagnostic[] {
  return MAPPING_SECTIONS.flatMap((section) =>
    Object.entries(project[section]).flatMap(([key, mapping]) =>
      (["schema", "type"] as const).flatMap((kind) => {
        const from = typeof mapping === "object" && mapping[kind]?.from;
        if (!from || !isAbsolute(from)) return [];
        const place = config.placeOf(section, key, kind);
        return missing("module", from, FROM_CONFIG, place);
      })
    )
  );
}

/** What is wrong with settings that are each of the right form. */
export function faultsOf(
  config: ProjectConfig,
  project: Project,
  flags: Partial<Record<Input, unknown>>,
): Diagnostic[] {
  const inputs: Input[] = project.url ? ["queries"] : ["queries", "schema"];
  const faults = [
    ...inputs.flatMap((key) =>
      missingInputs(config, project, key, Boolean(flags[key]))
    ),
    ...missingModules(config, project),
  ];
  const { pageSize = 1, maxPageSize = DEFAULT_MAX_PAGE_SIZE } = project;
  if (pageSize > maxPageSize) {
    faults.push({
      severity: "error",
      message: `"pageSize" is larger than "maxPageSize" (${maxPageSize})`,
      place: config.placeOf("pageSize"),
      hint: 'lower it, or raise "maxPageSize"',
    });
  }
  return faults;
}
