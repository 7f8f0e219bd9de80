//! A browser: its cookies, its tabs, and the requests that a click makes.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{Method, Request, Uri, header};
use parking_lot::Mutex;

use super::{
    app::Page,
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
}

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
        is_offered.then_some(Click { tab, action, via, phase, is_repeat: false, token })
    }

    pub(super) async fn click(&self, click: Click, mut connection: Connection) {
        self.network.scheduler.turn(&connection.actor).await;
        let is_done = self.perform(&click, &mut connection).await;
        if is_done && click.via == Via::Navigation && click.action.is_post() {
            self.network.scheduler.turn(&connection.actor).await;
            let next = Click { action: Action::Look, is_repeat: false, ..click };
            self.perform(&next, &mut connection).await;
        }
    }

    /// Records one op, and tells whether it was done.
    async fn perform(&self, click: &Click, connection: &mut Connection) -> bool {
        let Network { scheduler, recorder, .. } = &*self.network;
        let &Click { tab, action, via, phase, is_repeat, .. } = click;
        let mut op = Op {
            id: recorder.history().ops.len(),
            tab,
            stolen_at: self.stolen_at,
            action,
            via,
            is_repeat,
            phase,
            sent: scheduler.now(),
            ended: Duration::MAX,
            outcome: Outcome::Looped,
            redirects: 0,
            could_sync: true,
            lifetime: Duration::MAX,
        };
        recorder.history().ops.push(op.clone());
        op.outcome = self.follow(click, connection, &mut op).await;
        op.ended = scheduler.now();
        recorder.note(Detail::Steps, || format!("  {op}"));
        let (id, is_done) = (op.id, op.is_done());
        recorder.history().ops[id] = op;
        is_done
    }

    async fn follow(&self, click: &Click, connection: &mut Connection, op: &mut Op) -> Outcome {
        let Network { settings, scheduler, servers, .. } = &*self.network;
        let mut url = settings.origin(click.tab.site) + click.action.path();
        let mut has_left_site = false;
        while op.redirects <= MOST_REDIRECTS {
            let uri: Uri = url.parse().expect("the library redirects to URLs");
            let site = Site::ALL.into_iter().find(|site| uri.host() == Some(site.host()));
            let site = site.expect("the library redirects to listed sites");
            has_left_site |= site != click.tab.site;
            op.could_sync &= servers.is_up(Site::Hub) && !url.contains("_sessionary=");

            let request = self.request(click, site, uri, has_left_site);
            let Some(answer) = self.network.send(connection, op.id, site, request).await else {
                return Outcome::Unreachable;
            };
            let Answer { process, mut response, is_lost } = answer;
            op.lifetime = op.lifetime.min(process.lifetime);
            let page = response.extensions_mut().remove::<Page>();
            if is_lost {
                return Outcome::Lost { was_done: page.is_some() };
            }

            self.jar.lock().store(site, response.headers(), scheduler.now());
            if let Some(page) = page {
                if op.is_page() {
                    self.pages.lock().insert((site, click.tab.number), page.clone());
                }
                return Outcome::Done(page.view);
            }
            // A post that is redirected before its handler has run is not done, wherever it leads.
            let next = response.headers().get(header::LOCATION).filter(|_| !op.action.is_post());
            let Some(Ok(next)) = next.map(|next| next.to_str()) else {
                return Outcome::Refused(response.status().as_u16());
            };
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
                Some(token) => body = format!("_token={token}"),
                None => {}
            }
        }
        request.body(body.into()).expect("the headers are valid")
    }
}
