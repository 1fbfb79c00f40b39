import { useGet } from "../api/daemon";
import { Page, Scored } from "../api/types";
import { Card, Heading } from "../parts/layout";
import { AccountLink } from "../parts/names";
import { Search } from "../parts/Search";
import { Listed } from "../parts/states";

function Starters(props: {
  title: string;
  note: string;
  path: string;
  empty: string;
}): JSX.Element {
  const remote = useGet<Page<Scored>>(props.path);
  return (
    <Card title={props.title} note={props.note}>
      <Listed remote={remote} rows={8} empty={["Nobody", props.empty]}>
        {({ items }) => (
          <ol className="rows">
            {items.map(({ account }) => (
              <li key={account}>
                <AccountLink id={account} />
              </li>
            ))}
          </ol>
        )}
      </Listed>
    </Card>
  );
}

/** The search, and some accounts to start from. */
export function AccountsView(): JSX.Element {
  return (
    <>
      <Heading title="Accounts" note="See who is around an account, what it is shown, and why." />
      <Search isLarge />
      <div className="columns three">
        <Starters
          title="Most influential"
          note="By PageRank"
          path="v1/rank?k=8"
          empty="There are no follows yet."
        />
        <Starters
          title="Trending"
          note="Gaining trusted followers now"
          path="v1/rank?method=trending&k=8"
          empty="No follow has a recent time."
        />
        <Starters
          title="Shown to visitors"
          note="Suggested to someone with no account"
          path="v1/recommendations?k=8"
          empty="No account can be suggested yet."
        />
      </div>
    </>
  );
}
