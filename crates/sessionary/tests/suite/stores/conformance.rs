//! The exported suite, on every driver.

use sessionary::testing::conformance;
use sessionary_testkit::Backend;

async fn conforms(backend: Backend) {
    let running = backend.start();
    conformance::run(&super::open(&running, &[]).await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn memory_meets_the_contract() {
    conforms(Backend::Memory).await;
}
