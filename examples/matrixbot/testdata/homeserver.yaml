# Synapse's configuration for the tests, which fill in $PORT, $DIR and $SIGNING_KEY.
# It is written by hand: the one that Synapse generates federates, and trusts a public key server.
server_name: matrix.test
public_baseurl: http://127.0.0.1:$PORT/
pid_file: $DIR/synapse.pid
signing_key: ed25519 test $SIGNING_KEY
macaroon_secret_key: only-for-tests
database:
  name: sqlite3
  args: {database: ":memory:"}

# Clients on loopback can reach it, and it reaches nobody.
listeners:
  - type: http
    bind_addresses: [127.0.0.1]
    port: $PORT
    resources: [{names: [client]}]
federation_domain_whitelist: []
federation_sender_instances: []
trusted_key_servers: []
report_stats: false
enable_metrics: false
url_preview_enabled: false
enable_media_repo: false
media_store_path: $DIR/media
ip_range_blacklist: ["0.0.0.0/0", "::/0"]
push: {enabled: false}
presence: {enabled: false}

# Each test registers users of its own.
enable_registration: true
enable_registration_without_verification: true
bcrypt_rounds: 4

rc_message: &unlimited {per_second: 1000, burst_count: 1000}
rc_registration: *unlimited
rc_room_creation: *unlimited
rc_admin_redaction: *unlimited
rc_joins_per_room: *unlimited
rc_joins: {local: *unlimited, remote: *unlimited}
rc_invites: {per_room: *unlimited, per_user: *unlimited, per_issuer: *unlimited}
rc_login: {address: *unlimited, account: *unlimited, failed_attempts: *unlimited}
