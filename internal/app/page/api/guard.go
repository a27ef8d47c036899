package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
)

// Guard says who is let in.
type Guard struct {
	Token string
	// AllowedHosts are the names that it answers to with no token, besides localhost.
	AllowedHosts []string
	// Page, if set, has every path that is not the API's. It holds no data, so it needs no token.
	Page http.Handler
}

// ErrExposed is wrapped in the error for an address that others could reach, with no token set.
var ErrExposed = errors.New("is not on loopback; set DECHIRP_TOKEN to a secret, or use 127.0.0.1")

// CheckAddress refuses what is not HOST:PORT, and without a token any host but loopback.
func CheckAddress(address, token string) error {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	if err != nil {
		return fmt.Errorf("%q is not like 127.0.0.1:8080", address)
	}
	if token == "" && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("%q %w", address, ErrExposed)
	}
	return nil
}

// Before passes on the requests that may reach the API. /healthz needs no token.
func (g Guard) Before(routes Handler) http.Handler {
	// Another site's page must not be able to post to a server on loopback that has no token.
	origins := http.NewCrossOriginProtection()
	return Handler(func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch path := r.URL.Path; {
		case !g.allowsHost(r.Host):
			return Errorf(http.StatusForbidden, "with no DECHIRP_TOKEN, the server does not answer to the name %.100q; set a token, or give --allow-host", r.Host)
		case path == "/healthz":
		case path != "/api" && !strings.HasPrefix(path, "/api/") && path != "/metrics" && g.Page != nil:
			g.Page.ServeHTTP(w, r)
			return nil
		case !g.authorized(r):
			w.Header().Set("WWW-Authenticate", `Bearer realm="dechirp"`)
			return Errorf(http.StatusUnauthorized, "send the server's DECHIRP_TOKEN in the header Authorization: Bearer TOKEN")
		case origins.Check(r) != nil:
			return Errorf(http.StatusForbidden, "another site's page may not post here")
		}
		w.Header().Set("Cache-Control", "no-store")
		return routes(w, r)
	})
}

// allowsHost keeps out a web page whose own name has been pointed at loopback. An address cannot be
// pointed elsewhere, and a token is proof enough.
func (g Guard) allowsHost(host string) bool {
	bare := func(host string) string {
		if name, _, err := net.SplitHostPort(host); err == nil {
			host = name
		}
		return strings.ToLower(strings.Trim(host, "[]."))
	}
	name := bare(host)
	isLocal := name == "" || name == "localhost" || strings.HasSuffix(name, ".localhost") || net.ParseIP(name) != nil
	return g.Token != "" || isLocal || slices.ContainsFunc(g.AllowedHosts, func(allowed string) bool { return bare(allowed) == name })
}

func (g Guard) authorized(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given, wanted := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(g.Token))
	return g.Token == "" || strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
}
