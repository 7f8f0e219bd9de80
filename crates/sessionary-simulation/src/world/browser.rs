//! A browser: its cookies, its tabs, and the requests that a click makes.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{Method, Request, Uri, header};
use parking_lot::Mutex;
use tokio::task::JoinHandle;

use super::{
    app::{Page, SYNC_HEADER, field},
    jar::Jar,
    network::{Answer, Connection, Network},
    recorder::Detail,
};
use crate::{
    history::{Op, Outcome, Phase},
    plan::{Action, Site, Tab, Via},
};

/// Where Chromium and Firefox give up.
const MOST_REDIRECTS: usize = 20;

/// Enough for a kept form to be asked about twice.
const MOST_OPS: usize = 6;

pub(super) struct Browser {
    network: Arc<Network>,
    stolen_at: Option<Duration>,
    jar: Mutex<Jar>,
    pages: Mutex<BTreeMap<(Site, usize), Page>>,
}

/// A request as its page put it together.
#[derive(Clone)]
pub(super) struct Click {
    pub(super) tab: Tab,
    pub(super) action: Action,
    pub(super) via: Via,
    pub(super) phase: Phase,
    pub(super) is_repeat: bool,
    pub(super) token: Option<String>,
    /// Where it goes, if the library has said so and not the app.
    address: Option<String>,
}

impl Click {
    pub(super) fn repeated(self) -> Self {
        Self { is_repeat: true, ..self }
    }

    fn look(&self, via: Via, address: Option<String>) -> Self {
        Self { action: Action::Look, via, address, is_repeat: false, ..self.clone() }
    }
}

/// Where an answer leads.
enum Next {
    Stop,
    /// The handler's redirect after a form.
    Home,
    /// The page that asks about a kept form.
    Question(String),
    /// That page's button.
    Button {
        address: String,
        token: Option<String>,
    },
    /// The address that syncs, for a script.
    Sync(String),
}

/// A single-page app's own page, which never reaches the library.
const STATIC: &str = "/static";

impl Browser {
    pub(super) fn new(network: Arc<Network>) -> Self {
        Self { network, stolen_at: None, jar: Mutex::default(), pages: Mutex::default() }
    }

    pub(super) fn steal(&self) -> Self {
        Self {
            network: self.network.clone(),
            stolen_at: Some(self.network.scheduler.now()),
            jar: self.jar.lock().clone().into(),
            pages: self.pages.lock().clone().into(),
        }
    }

    /// A browser that has only the customer's cookies and page, and takes them to `tab`.
    pub(super) fn replay(&self, tab: Tab) -> Self {
        let page = self.pages.lock().get(&(Site::Customer, tab.number)).cloned();
        let pages = BTreeMap::from_iter(page.map(|page| ((tab.site, tab.number), page)));
        let jar = self.jar.lock().moved(Site::Customer, tab.site);
        Self { jar: jar.into(), pages: pages.into(), ..Self::new(self.network.clone()) }
    }

    /// `None` if the tab's page has no such button. An attacker needs none.
    pub(super) fn prepare(
        &self,
        tab: Tab,
        action: Action,
        via: Via,
        phase: Phase,
    ) -> Option<Click> {
        let pages = self.pages.lock();
        let page = pages.get(&(tab.site, tab.number));
        let shown = page.and_then(|page| page.view.user.as_deref());
        let is_offered = match action {
            Action::Logout => shown.is_some() || tab.stolen,
            Action::RevokeOthers(user) => shown == Some(user),
            _ => true,
        };
        let token = page.and_then(|page| page.token.clone());
        is_offered.then_some(Click {
            tab,
            action,
            via,
            phase,
            is_repeat: false,
            token,
            address: None,
        })
    }

    pub(super) async fn click(self: Arc<Self>, first: Click, mut connection: Connection) {
        let mut click = first.clone();
        let mut second_presses = Vec::new();
        for _ in 0..MOST_OPS {
            click = match self.perform(&click, &mut connection).await {
                Next::Stop => break,
                Next::Home => first.look(Via::Navigation, None),
                Next::Question(address) => first.look(Via::Navigation, Some(address)),
                Next::Button { address, token } => {
                    let press =
                        Click { address: Some(address), token, is_repeat: false, ..first.clone() };
                    match connection.actor.choose(5) {
                        0 if first.phase == Phase::Storm => break,
                        1 if first.phase == Phase::Storm => {
                            second_presses.push(self.press_again(press.clone(), &connection));
                        }
                        _ => {}
                    }
                    press
                }
                Next::Sync(address) => {
                    let sync = first.look(Via::Navigation, Some(format!("{address}?to={STATIC}")));
                    self.perform(&sync, &mut connection).await;
                    self.perform(&first.look(Via::Script, None), &mut connection).await;
                    break;
                }
            };
        }
        for press in second_presses {
            press.await.expect("the simulation's own tasks do not panic");
        }
    }

    fn press_again(self: &Arc<Self>, press: Click, beside: &Connection) -> JoinHandle<()> {
        let (browser, seed) = (self.clone(), beside.actor.choose(1000) as u64);
        self.network.scheduler.spawn(seed, Vec::new(), async move |actor| {
            let mut connection = Connection { actor, cancelled_at: Duration::MAX, hops: 0 };
            browser.perform(&press, &mut connection).await;
        })
    }

    /// Records one op.
    async fn perform(&self, click: &Click, connection: &mut Connection) -> Next {
        self.network.scheduler.turn(&connection.actor).await;
        let Network { scheduler, recorder, .. } = &*self.network;
        let &Click { tab, action, via, phase, is_repeat, .. } = click;
        let mut op = Op {
            id: recorder.history().ops.len(),
            tab,
            stolen_at: self.stolen_at,
            action,
            via,
            is_repeat,
            is_resent: action.is_post() && click.address.is_some(),
            phase,
            sent: scheduler.now(),
            ended: Duration::MAX,
            outcome: Outcome::Looped,
            redirects: 0,
            could_sync: true,
            lifetime: Duration::MAX,
        };
        recorder.history().ops.push(op.clone());
        let mut next = Next::Stop;
        op.outcome = self.follow(click, connection, &mut op, &mut next).await;
        op.ended = scheduler.now();
        recorder.note(Detail::Steps, || format!("  {op}"));
        let id = op.id;
        recorder.history().ops[id] = op;
        next
    }

    async fn follow(
        &self,
        click: &Click,
        connection: &mut Connection,
        op: &mut Op,
        then: &mut Next,
    ) -> Outcome {
        let Network { settings, scheduler, servers, .. } = &*self.network;
        let mut url = click
            .address
            .clone()
            .unwrap_or_else(|| settings.origin(click.tab.site) + click.action.path());
        let mut has_left_site = false;
        while op.redirects <= MOST_REDIRECTS {
            let uri: Uri = url.parse().expect("the library redirects to URLs");
            let site = Site::ALL.into_iter().find(|site| uri.host() == Some(site.host()));
            let site = site.expect("the library redirects to listed sites");
            has_left_site |= site != click.tab.site;
            op.could_sync &= servers.is_up(Site::Hub) && !url.contains("_sessionary=");
            if uri.path() == STATIC {
                return Outcome::Landed;
            }

            let request = self.request(click, site, uri, has_left_site);
            let Some(answer) = self.network.send(connection, op.id, site, request).await else {
                return Outcome::Unreachable;
            };
            let Answer { process, mut response, is_lost, doubts_hub } = answer;
            op.could_sync &= !doubts_hub;
            op.lifetime = op.lifetime.min(process.lifetime);
            let page = response.extensions_mut().remove::<Page>();
            if is_lost {
                return Outcome::Lost { was_done: page.is_some() };
            }

            self.jar.lock().store(site, response.headers(), scheduler.now());
            let header = |name| response.headers().get(name).and_then(|it| it.to_str().ok());
            if let Some(address) = header(SYNC_HEADER).filter(|_| settings.single_page) {
                *then = Next::Sync(settings.origin(site) + address);
            }
            if let Some(page) = page {
                if op.via == Via::Navigation && op.action.is_post() {
                    *then = Next::Home;
                }
                if op.is_page() {
                    self.pages.lock().insert((site, click.tab.number), page.clone());
                }
                return Outcome::Done(page.view);
            }
            if let Some(address) = attribute(response.body(), r#"<form method="post" action=""#) {
                let token = attribute(response.body(), r#"name="_token" value=""#);
                *then = Next::Button { address, token };
                return Outcome::Landed;
            }
            let Some(next) = header("location") else {
                return Outcome::Refused(response.status().as_u16());
            };
            if op.action.is_post() {
                *then = Next::Question(next.into());
                return Outcome::Kept;
            }
            url = if next.starts_with('/') { settings.origin(site) + next } else { next.into() };
            op.redirects += 1;
        }
        Outcome::Looped
    }

    fn request(&self, click: &Click, site: Site, uri: Uri, is_cross_site: bool) -> Request<Bytes> {
        let (settings, is_script) = (&self.network.settings, click.via == Via::Script);
        let mut request = Request::builder()
            .uri(uri)
            .extension((click.action, click.via))
            .header(header::HOST, site.host())
            .header(header::ACCEPT, if is_script { "*/*" } else { "text/html" });
        let cookies = self.jar.lock().header(site, self.network.scheduler.now());
        if !cookies.is_empty() {
            request = request.header(header::COOKIE, cookies);
        }
        if settings.https {
            request = request
                .header("sec-fetch-site", if is_cross_site { "cross-site" } else { "same-origin" })
                .header("sec-fetch-mode", if is_script { "cors" } else { "navigate" })
                .header("sec-fetch-dest", if is_script { "empty" } else { "document" });
        }
        let mut body = String::new();
        if click.action.is_post() {
            request = request
                .method(Method::POST)
                .header(header::ORIGIN, settings.origin(site))
                .header(header::CONTENT_TYPE, "application/x-www-form-urlencoded");
            match &click.token {
                Some(token) if is_script => request = request.header("x-csrf-token", token),
                Some(token) => body = format!("_token={token}&"),
                None => {}
            }
            if click.address.is_none() {
                body += &field(click.action);
            }
        }
        request.body(body.into()).expect("the headers are valid")
    }
}

/// The value that follows `lead` in one of the library's pages.
fn attribute(html: &[u8], lead: &str) -> Option<String> {
    let (value, _) = str::from_utf8(html).ok()?.split_once(lead)?.1.split_once('"')?;
    Some(value.replace("&#38;", "&"))
}
