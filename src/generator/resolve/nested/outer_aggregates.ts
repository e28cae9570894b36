// SQL gives an aggregate of outer columns alone to the outer query, whose rows
// it then gathers into one. The server refuses to group by such a subquery,
// which tells it from any other.
import type { Refusal } from "../../describe/description.ts";
import { errorAt, type QueryToken } from "../../read/query.ts";
import { rewritten } from "../../rewrite/edits.ts";
import { ask, isRefusal, type ServerContext } from "../server.ts";
import type { NestedCall } from "./calls.ts";
import { type OuterScope, withCtes } from "./standalone.ts";

/** PostgreSQL has a state for it, and MySQL only a message. */
function isGroupedByAggregate({ sqlState, message }: Refusal): boolean {
  return sqlState === "42803" || message.startsWith("Can't group on");
}

/** `query` must be valid by itself. `scopes` are those it reads, the nearest first. */
export async function refuseOuterAggregates(
  { macro, span }: NestedCall,
  query: readonly QueryToken[],
  scopes: readonly OuterScope[],
  context: ServerContext,
): Promise<void> {
  if (scopes.length === 0) return;
  let probe = query;
  for (const { tables } of scopes) {
    probe = rewritten(
      query,
      ["SELECT EXISTS (", ...probe, ")", ...tables, " GROUP BY 1"],
      context.dialect,
    );
  }
  const answer = await ask(withCtes(probe, scopes[0].ctes, context), context);
  if (!isRefusal(answer) || !isGroupedByAggregate(answer)) return;
  throw errorAt(
    span,
    `an aggregate in this ${macro} reads only outer columns, so it would gather the rows of the outer query`,
    "have it read a column of the nested SELECT's own tables, or move it to the outer select list",
  );
}
