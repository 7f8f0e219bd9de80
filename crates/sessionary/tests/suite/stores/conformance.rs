//! The exported suite, on every driver.

use sessionary::testing::conformance;
use sessionary_testkit::Backend;

async fn conforms(backend: Backend) {
    let running = backend.start();
    let patient = [("SESSIONARY_STORE_TIMEOUT", "60")];
    conformance::run(&super::open(&running, &patient).await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn memory_meets_the_contract() {
    conforms(Backend::Memory).await;
}

#[cfg(feature = "file")]
#[tokio::test(flavor = "multi_thread")]
async fn file_meets_the_contract() {
    conforms(Backend::File).await;
}

#[cfg(feature = "sqlite")]
#[tokio::test(flavor = "multi_thread")]
async fn sqlite_meets_the_contract() {
    conforms(Backend::Sqlite).await;
}

#[cfg(feature = "postgres")]
#[tokio::test(flavor = "multi_thread")]
async fn postgres_meets_the_contract() {
    conforms(Backend::Postgres).await;
}

#[cfg(feature = "mysql")]
#[tokio::test(flavor = "multi_thread")]
async fn mysql_meets_the_contract() {
    conforms(Backend::Mysql).await;
}

#[cfg(feature = "postgres")]
#[tokio::test(flavor = "multi_thread")]
async fn postgres_behind_pgbouncer_meets_the_contract() {
    conforms(Backend::PgBouncer).await;
}

#[cfg(feature = "mysql")]
#[tokio::test(flavor = "multi_thread")]
async fn oracles_mysql_meets_the_contract() {
    conforms(Backend::OracleMysql).await;
}

#[cfg(feature = "mongodb")]
#[tokio::test(flavor = "multi_thread")]
async fn mongodb_meets_the_contract() {
    conforms(Backend::MongoDb).await;
}

#[cfg(feature = "mongodb")]
#[tokio::test(flavor = "multi_thread")]
async fn a_mongodb_replica_set_meets_the_contract() {
    conforms(Backend::MongoDbReplicaSet).await;
}

#[cfg(feature = "axum")]
#[tokio::test(flavor = "multi_thread")]
async fn the_example_driver_meets_the_contract() {
    conformance::run(&super::custom_driver::MapStore::default()).await;
}
