package server

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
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

func (s *Server) routes() http.Handler {
	api := http.NewServeMux()
	api.Handle("POST /api/v1/uplinks", handler(s.postUplink))
	api.Handle("GET /api/v1/frames", handler(s.getFrames))
	api.Handle("GET /api/v1/frames/{id}", handler(s.getFrame))
	api.Handle("GET /api/v1/events", handler(s.getEvents))
	api.Handle("GET /api/v1/devices", handler(s.getDevices))
	api.Handle("GET /api/v1/devices/{id}/units", handler(s.getUnits))
	api.Handle("GET /api/v1/receivers", handler(s.getReceivers))
	api.Handle("GET /metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{}))
	// Another site's page must not be able to post to a server on loopback that has no token.
	guarded := http.NewCrossOriginProtection().Handler(api)
	return handler(func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch path := r.URL.Path; {
		case path == "/healthz":
			return s.getHealth(w, r)
		case path != "/api" && !strings.HasPrefix(path, "/api/") && path != "/metrics" && s.Page != nil:
			s.Page.ServeHTTP(w, r)
		case !s.authorized(r):
			w.Header().Set("WWW-Authenticate", `Bearer realm="dechirp"`)
			return httpError{http.StatusUnauthorized, errors.New("send the server's DECHIRP_TOKEN in the header Authorization: Bearer TOKEN")}
		default:
			w.Header().Set("Cache-Control", "no-store")
			guarded.ServeHTTP(w, r)
		}
		return nil
	})
}

func (s *Server) authorized(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given, wanted := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(s.Token))
	return s.Token == "" || strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
}

func (s *Server) serveHTTP(listener net.Listener) {
	closing, stopEvents := context.WithCancel(s.ctx)
	s.closing = closing
	server := &http.Server{
		Handler: s.routes(), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: log.New(io.Discard, "", 0), // only the clients' mistakes
	}
	if s.TLS != nil {
		listener = tls.NewListener(listener, s.TLS)
	}
	go func() { _ = server.Serve(listener) }() // it ends when it is closed
	s.onClose(func() {
		stopEvents()
		ctx, cancel := context.WithTimeout(context.Background(), attempt)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close() // what was not acknowledged will be sent again
		}
	})
}

func (s *Server) getHealth(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), attempt)
	defer cancel()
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
		ctx, cancel := context.WithTimeout(r.Context(), storePatience)
		defer cancel()
		if err := persist(ctx, func(ctx context.Context) error {
			_, err := s.store.js.Publish(ctx, deviceSubject(u.Device), data, jetstream.WithMsgID(hex.EncodeToString(id[:])))
			return err
		}); err != nil {
			return err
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
