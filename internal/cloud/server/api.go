package server

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dechirp/dechirp/internal/cloud/webhook"
)

const (
	maxBodyBytes           = 1 << 20
	maxReaders, maxClients = 8, 256
	// storePatience outlasts the election of a new leader.
	storePatience = 15 * time.Second
	// webhookPatience leaves time for the answer within the 5 s that ChirpStack waits.
	webhookPatience = 4 * time.Second
	// clientPatience is for a client that sends or takes nothing.
	clientPatience = 30 * time.Second
)

// httpError is an error that is the client's, or that has a status of its own.
type httpError struct {
	status int
	error
}

func badRequest(format string, args ...any) error {
	return httpError{http.StatusBadRequest, fmt.Errorf(format, args...)}
}

func writeError(w http.ResponseWriter, err error) {
	e, ok := errors.AsType[httpError](err)
	if !ok {
		e = httpError{http.StatusServiceUnavailable, fmt.Errorf("the store is not available: %w; try again", err)}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(e.status)
	_, _ = w.Write(append(marshal(map[string]string{"error": e.Error()}), '\n')) // the client may be gone
}

type handler func(http.ResponseWriter, *http.Request) error

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := h(w, r); err != nil {
		writeError(w, err)
	}
}

// routes answers every mistake with an error in JSON, which the mux and the guard by themselves would not.
func (s *Server) routes() http.Handler {
	api := http.NewServeMux()
	route := func(method, path string, h http.Handler) {
		api.Handle(method+" "+path, h)
		api.Handle(path, handler(func(w http.ResponseWriter, _ *http.Request) error {
			w.Header().Set("Allow", method)
			return httpError{http.StatusMethodNotAllowed, fmt.Errorf("this route takes %s", method)}
		}))
	}
	route("POST", "/api/v1/uplinks", handler(s.postUplink))
	route("GET", "/api/v1/frames", handler(s.getFrames))
	route("GET", "/api/v1/frames/{id}", handler(s.getFrame))
	route("GET", "/api/v1/events", handler(s.getEvents))
	route("GET", "/api/v1/devices", handler(s.getDevices))
	route("GET", "/api/v1/devices/{id}/units", handler(s.getUnits))
	route("GET", "/api/v1/receivers", handler(s.getReceivers))
	route("GET", "/metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{}))
	api.Handle("/", handler(func(http.ResponseWriter, *http.Request) error {
		return httpError{http.StatusNotFound, errors.New("there is no such route; those under /api/v1 are uplinks, frames, events, devices and receivers")}
	}))

	// Another site's page must not be able to post to a server on loopback that has no token.
	origins := http.NewCrossOriginProtection()
	return handler(func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch path := r.URL.Path; {
		case !s.allowsHost(r.Host):
			return httpError{http.StatusForbidden, fmt.Errorf("with no DECHIRP_TOKEN, the server does not answer to the name %.100q; set a token, or give --allow-host", r.Host)}
		case path != "/healthz" && path != "/api" && !strings.HasPrefix(path, "/api/") && path != "/metrics" && s.Page != nil:
			s.Page.ServeHTTP(w, r)
		case path != "/healthz" && !s.authorized(r):
			w.Header().Set("WWW-Authenticate", `Bearer realm="dechirp"`)
			return httpError{http.StatusUnauthorized, errors.New("send the server's DECHIRP_TOKEN in the header Authorization: Bearer TOKEN")}
		case path != "/metrics" && s.working.Err() != nil:
			return context.Cause(s.working)
		case path == "/healthz":
			s.whileWorking(w, r, handler(s.getHealth))
		case origins.Check(r) != nil:
			return httpError{http.StatusForbidden, errors.New("another site's page may not post here")}
		default:
			w.Header().Set("Cache-Control", "no-store")
			s.whileWorking(w, r, api)
		}
		return nil
	})
}

// whileWorking ends a request as soon as the store fails, so that none waits for it in vain.
func (s *Server) whileWorking(w http.ResponseWriter, r *http.Request, h http.Handler) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(s.working, cancel)()
	h.ServeHTTP(w, r.WithContext(ctx))
}

// allowsHost keeps out a web page whose own name has been pointed at loopback. An address cannot be
// pointed elsewhere, and a token is proof enough.
func (s *Server) allowsHost(host string) bool {
	bare := func(host string) string {
		if name, _, err := net.SplitHostPort(host); err == nil {
			host = name
		}
		return strings.ToLower(strings.Trim(host, "[]."))
	}
	name := bare(host)
	isLocal := name == "" || name == "localhost" || strings.HasSuffix(name, ".localhost") || net.ParseIP(name) != nil
	return s.Token != "" || isLocal || slices.ContainsFunc(s.AllowedHosts, func(allowed string) bool { return bare(allowed) == name })
}

func (s *Server) authorized(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given, wanted := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(s.Token))
	return s.Token == "" || strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
}

func (s *Server) getHealth(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), attempt)
	defer cancel()
	if err := s.checkDisk(healthProbeBytes); err != nil {
		s.fail(err)
		return err
	}
	if _, err := s.store.js.Stream(ctx, s.store.results.CachedInfo().Config.Name); err != nil {
		return err
	}
	fmt.Fprintln(w, "ok")
	return nil
}

func (s *Server) postUplink(w http.ResponseWriter, r *http.Request) error {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(clientPatience)) // every real connection can
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBodyBytes+1))
	if len(body) > maxBodyBytes || r.ContentLength > maxBodyBytes {
		// A client that is cut off while it sends may never read the answer.
		_, _ = io.CopyN(io.Discard, r.Body, 32*maxBodyBytes)
		w.Header().Set("Connection", "close")
		return httpError{http.StatusRequestEntityTooLarge, errors.New("the body is over 1 MiB; send one event in each request")}
	} else if err != nil {
		return badRequest("cannot read the body: %w", err)
	}
	event, err := webhook.Parse(body, r.URL.Query().Get("event"))
	if err != nil {
		s.metrics.refused.WithLabelValues("webhook").Inc()
		return badRequest("%w", err)
	}
	if event != nil {
		u := s.Codecs.fromWebhook(event)
		id, data := u.identity(), marshal(u)
		if event.Encrypted {
			s.complain("device %q gives no units: its payloads are still encrypted; give the network server the AppSKey", u.Device)
		}
		ctx, cancel := context.WithTimeout(r.Context(), webhookPatience)
		defer cancel()
		if err := persist(ctx, func(ctx context.Context) error {
			_, err := s.store.js.Publish(ctx, deviceSubject(u.Device), data, jetstream.WithMsgID(hex.EncodeToString(id[:])))
			return err
		}); err != nil {
			return cmp.Or(context.Cause(s.working), err)
		}
		s.metrics.webhooks.Inc()
	}
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, "{\"stored\":%v}\n", event != nil)
	return nil
}

// number reads a parameter of the URL.
func number(r *http.Request, name string, usual, most uint64) (uint64, error) {
	typed := r.URL.Query().Get(name)
	if typed == "" {
		return usual, nil
	}
	n, err := strconv.ParseUint(typed, 10, 64)
	if err != nil || n > most {
		return 0, badRequest("%s is a whole number up to %d, not %.40q", name, most, typed)
	}
	return n, nil
}
