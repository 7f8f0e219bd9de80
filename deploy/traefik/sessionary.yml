# Put this file into the folder of Traefik's file provider, and give Traefik these in its environment:
#
#     SESSIONARY_URL=http://127.0.0.1:7180
#     SESSION_COOKIE=laravel-session
#
# Then add the middleware `sessionary-required@file` to a router, or `sessionary-optional@file` to
# let guests through. The app gets X-Session-User and X-Session-Data, never a client's own. Each path
# on the gateway is fixed, so no request can reach its API.
#
# {{ $gateway := env "SESSIONARY_URL" | default "http://127.0.0.1:7180" | trimSuffix "/" }}
# {{ $cookie := env "SESSION_COOKIE" | default "laravel-session" }}
http:
  middlewares:
    # {{ range $mode := list "required" "optional" }}
    sessionary-{{ $mode }}:
      chain:
        middlewares: [sessionary-{{ $mode }}-cacheable, sessionary-no-store]

    # For an app that copies the request header X-Session-Cache-Control into its own Cache-Control.
    sessionary-{{ $mode }}-cacheable:
      chain:
        middlewares: [sessionary-request-line, sessionary-check-{{ $mode }}]

    sessionary-check-{{ $mode }}:
      forwardAuth:
        address: "{{ $gateway }}/auth/{{ $mode }}?traefik={{ $cookie }}"
        # The entry point has removed them, unless they are from one of its `trustedIPs`.
        trustForwardHeader: true
        preserveLocationHeader: true
        maxResponseBodySize: 65536
        authResponseHeaders: [X-Session-User, X-Session-Data, X-Session-Cache-Control, Sessionary-Sync]
        # Without these, a user who is active only here would lose the cookie after one lifetime.
        # List no others: beside a renewal, Traefik drops the app's own cookies of these names.
        addAuthCookiesToResponse: ["{{ $cookie }}", XSRF-TOKEN]
    # {{ end }}

    # A trusted proxy in front passes these on from any client, and Traefik would keep them.
    sessionary-request-line:
      headers:
        customRequestHeaders:
          X-Forwarded-Method: ""
          X-Forwarded-Uri: ""

    # Traefik cannot mark only the answers that are for one visitor, so no cache may keep any.
    sessionary-no-store:
      headers:
        customResponseHeaders:
          Cache-Control: no-store, private

    sessionary-relay:
      replacePath:
        path: /auth/relay

  # The steps of the handshake between domains, and the routes for scripts, on every host.
  routers:
    # {{ range $scheme := list "http" "https" }}
    sessionary-{{ $scheme }}:
      rule: PathPrefix(`/_sessionary/`)
      priority: 1000000
      middlewares: [sessionary-request-line, sessionary-relay]
      service: sessionary
      # {{ if eq $scheme "https" }}
      tls: {}
      # {{ end }}
    # {{ end }}

  services:
    sessionary:
      loadBalancer:
        servers:
          - url: "{{ $gateway }}"
        serversTransport: sessionary

  # The gateway hangs up on a connection that is idle for 30 seconds.
  serversTransports:
    sessionary:
      forwardingTimeouts:
        idleConnTimeout: 20s
        responseHeaderTimeout: 10s
