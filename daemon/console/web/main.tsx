// The frame around every view: the top bar, and the choice of what to show below it.

import { Component, ReactNode, useEffect, useRef, useState } from "react";
import { createRoot } from "react-dom/client";
import { attempt, hasToken, setToken } from "./api/client";
import { Daemon, DaemonContext, useDaemonPolling } from "./api/daemon";
import { Tabs, useArrival } from "./parts/layout";
import { Search } from "./parts/Search";
import { Skeleton } from "./parts/states";
import { Route, useRoute } from "./route";
import { AccountView } from "./views/Account";
import { AccountsView } from "./views/Accounts";
import { CommunitiesView } from "./views/Communities";
import { summarise } from "./views/health";
import { OverviewView } from "./views/Overview";
import { RankingsView } from "./views/Rankings";
import { Absent, EmptyGraph, NoSuchPage, Screen, SignIn } from "./views/screens";

const SECTIONS = {
  "": "Overview",
  accounts: "Accounts",
  rankings: "Rankings",
  communities: "Communities",
};

function View({ route, isEmpty }: { route: Route; isEmpty: boolean }): JSX.Element {
  const { section, rest, query } = route;
  if (section === "" || section === "overview") return <OverviewView />;
  if (section === "accounts" && rest) return <AccountView id={rest} query={query} />;
  if (isEmpty && Object.keys(SECTIONS).includes(section)) return <EmptyGraph />;
  if (section === "accounts") return <AccountsView />;
  if (section === "rankings") return <RankingsView route={route} />;
  if (section === "communities") return <CommunitiesView route={route} />;
  return <NoSuchPage />;
}

/** Keeps a fault in one view from blanking the whole page. */
class Boundary extends Component<{ route: Route; children: ReactNode }, { fault?: Error }> {
  state: { fault?: Error } = {};

  static getDerivedStateFromError(fault: Error): { fault: Error } {
    return { fault };
  }

  componentDidUpdate(before: { route: Route }): void {
    if (this.state.fault && before.route !== this.props.route) this.setState({ fault: undefined });
  }

  render(): ReactNode {
    if (!this.state.fault) return this.props.children;
    return (
      <Screen title="This view failed">
        <p>If the daemon has been upgraded, reload the page.</p>
        <code>{this.state.fault.message}</code>
      </Screen>
    );
  }
}

/** The system's choice holds until the button overrides it. */
function ThemeButton(): JSX.Element {
  const [theme, setTheme] = useState(() => attempt(() => localStorage.getItem("cairn theme")));
  useEffect(() => {
    const system = matchMedia("(prefers-color-scheme: dark)");
    const apply = (): void => {
      document.documentElement.dataset.theme = theme ?? (system.matches ? "dark" : "light");
    };
    apply();
    system.addEventListener("change", apply);
    return () => system.removeEventListener("change", apply);
  }, [theme]);

  function toggle(): void {
    const other = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    attempt(() => localStorage.setItem("cairn theme", other));
    setTheme(other);
  }
  return (
    <button
      type="button"
      className="quiet"
      onClick={toggle}
      aria-label="Switch between light and dark"
      title="Light or dark"
    >
      <svg className="icon" viewBox="0 0 16 16" aria-hidden>
        <circle cx="8" cy="8" r="6" />
        <path d="M8 2a6 6 0 0 1 0 12z" fill="currentColor" />
      </svg>
    </button>
  );
}

function TopBar(props: { daemon: Daemon; section: string; onSignOut: () => void }): JSX.Element {
  const isOpen = props.daemon.status && props.daemon.error?.status !== 401;
  const health = summarise(props.daemon);
  const tabs = Object.entries(SECTIONS).map(([section, label]) => ({
    label,
    address: `#/${section}`,
    isCurrent: section === props.section,
  }));
  return (
    <header className="top">
      <a className="brand" href="#/">
        <svg viewBox="0 0 24 24" aria-hidden>
          <rect x="2" y="16" width="20" height="7" rx="3.5" />
          <rect x="6" y="8.5" width="14" height="6" rx="3" />
          <rect x="7.5" y="2" width="8" height="5" rx="2.5" />
        </svg>
        <span>cairn</span>
      </a>
      {isOpen && <Tabs className="sections" label="Sections" tabs={tabs} />}
      <div className="tools">
        {isOpen && <Search />}
        {isOpen && (
          <a className={`state ${health.tone}`} href="#/" title={health.label}>
            <span>{health.label}</span>
          </a>
        )}
        <ThemeButton />
        {isOpen && hasToken() && (
          <button
            type="button"
            className="quiet"
            onClick={props.onSignOut}
            aria-label="Forget the token"
            title="Forget the token"
          >
            <svg className="icon" viewBox="0 0 16 16" aria-hidden>
              <path d="M6 2.5H3v11h3M10.5 5l3 3-3 3M13.5 8H6.5" />
            </svg>
          </button>
        )}
      </div>
    </header>
  );
}

function focusSearchOnSlash(event: KeyboardEvent): void {
  if (
    event.key !== "/" ||
    event.ctrlKey ||
    event.metaKey ||
    event.target instanceof HTMLInputElement
  )
    return;
  event.preventDefault();
  document.querySelector<HTMLElement>(".search input")?.focus();
}

function App(): JSX.Element {
  const [daemon, askAgain] = useDaemonPolling();
  const { status, error } = daemon;
  const route = useRoute();
  const main = useRef<HTMLElement>(null);

  // As after a page load, another page starts at its top, and Tab goes on from there.
  const page = route.section === "accounts" ? route.rest : route.query.from;
  useArrival(`${route.section}/${page}`, () => {
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  });

  function changeToken(token: string): void {
    setToken(token);
    askAgain();
  }

  let content = <Skeleton rows={6} />;
  if (error?.status === 401) content = <SignIn refusal={error} onToken={changeToken} />;
  else if (status) content = <View route={route} isEmpty={status.accounts === 0} />;
  else if (error) content = <Absent error={error} />;

  return (
    <DaemonContext.Provider value={daemon}>
      <button type="button" className="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <TopBar daemon={daemon} section={route.section} onSignOut={() => changeToken("")} />
      {status && error && error.status !== 401 && (
        <Absent error={error} since={daemon.history[daemon.history.length - 1]?.time} />
      )}
      <main ref={main} tabIndex={-1}>
        <Boundary route={route}>{content}</Boundary>
      </main>
    </DaemonContext.Provider>
  );
}

addEventListener("keydown", focusSearchOnSlash);
const root = document.getElementById("root");
if (root) createRoot(root).render(<App />);
