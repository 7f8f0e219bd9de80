//! Crawlers get the page at once, and people are synced whatever they browse with.

use super::*;

const WEBKIT: &str = "AppleWebKit/537.36 (KHTML, like Gecko)";

fn desktop(rest: &str) -> String {
    format!("Mozilla/5.0 (X11; Linux x86_64) {WEBKIT} {rest}")
}

fn phone(model: &str, rest: &str) -> String {
    format!("Mozilla/5.0 (Linux; Android 14; {model}) {WEBKIT} Chrome/141.0.0.0 Mobile {rest}")
}

async fn is_synced(app: &App, agent: &str) -> bool {
    app.browser().page(SHOP).header("user-agent", agent).send().await.redirects > 0
}

#[tokio::test]
async fn crawlers_and_link_previewers_are_not_redirected() {
    let app = sites().await;
    for agent in [
        "Mozilla/5.0 (compatible; Google-InspectionTool/1.0;)",
        &phone("Nexus 5X", "Safari/537.36 (compatible; Google-InspectionTool/1.0;)"),
        &phone("Nexus 5X", "Safari/537.36 (compatible; GoogleOther)"),
        "Mozilla/5.0 (compatible; Yahoo! Slurp)",
        "WhatsApp/2.23.20.0 A",
        "TelegramBot (like TwitterBot)",
        "Slackbot-LinkExpanding 1.0 (+https://api.slack.com/robots)",
        &desktop("Safari/601.2.4 facebookexternalhit/1.1 Facebot Twitterbot/1.0"),
        &desktop("BingPreview/1.0b"),
        "Mozilla/5.0 (compatible; UnlistedBot/0.1)",
        &desktop("Safari/537.36 (Unlisted; +https://unlisted.example)"),
    ] {
        assert!(!is_synced(&app, agent).await, "{agent}");
    }
}

#[tokio::test]
async fn a_browser_is_synced_whatever_its_phone_or_app_is_called() {
    let app = sites().await;
    for agent in [
        "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
        &phone("CUBOT", "Safari/537.36"),
        &phone("CUBOT_X19; wv", "Instagram 309.1 Android (28/9; CUBOT/CUBOT; X19; en_GB)"),
        &phone("CPH2557 Build/AP3A.240617.008; wv", "Safari/537.36"),
        &phone("Pixel 8; wv", "Safari/537.36 MetaIAB Facebook"),
        &phone("Pixel 8; wv", "Safari/537.36 Viber/21.7.0.0"),
        &desktop("WhatsApp/2.2306.9 Chrome/102.0.5005.167 Electron/19.1.9 Safari/537.36"),
        &desktop("Slack/4.41.105 Electron/33.2.1 Safari/537.36 Sonic Slack_SSB/4.41.105"),
        &desktop("Notion/4.2.0 Chrome/128.0.6613.186 Electron/32.2.6 Safari/537.36"),
    ] {
        assert!(is_synced(&app, agent).await, "{agent}");
    }
}

#[tokio::test]
async fn the_clients_that_apps_are_tested_with_are_synced() {
    let app = sites().await;
    for agent in [
        "",
        "curl/8.5.0",
        "ureq/3.1.2",
        "python-requests/2.32.3",
        "Python-urllib/3.11",
        "Go-http-client/1.1",
        "GuzzleHttp/7",
        &desktop("HeadlessChrome/141.0.0.0 Safari/537.36"),
        &desktop("Chrome/141.0.0.0 Safari/537.36 DatadogSynthetics"),
        &desktop("Version/60.5 Safari/605.1.15"),
    ] {
        assert!(is_synced(&app, agent).await, "{agent}");
    }
}

#[tokio::test]
async fn only_the_start_of_a_huge_user_agent_is_searched() {
    let (app, padding) = (sites().await, "€".repeat(100_000));
    assert!(!is_synced(&app, &format!("Googlebot/2.1 {padding}")).await);
    assert!(is_synced(&app, &format!("{padding} Googlebot/2.1")).await);
}
