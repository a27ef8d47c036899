package server

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/page/roster"
	"github.com/dechirp/dechirp/internal/app/webhook"
)

const (
	maxBodyBytes           = 1 << 20
	maxReaders, maxClients = 8, 256
	// storePatience outlasts the election of a new leader.
	storePatience = 15 * time.Second
	// webhookPatience leaves time for the answer within the 5 s that ChirpStack waits.
	webhookPatience = 4 * time.Second
)

func (s *Server) routes() http.Handler {
	routes := api.NewRoutes("uplinks, source, frames, events, messages, nodes, devices and receivers")
	routes.Add("POST", "/api/v1/uplinks", s.postUplink)
	routes.Add("GET", "/api/v1/source", s.getSource)
	routes.Add("GET", "/api/v1/frames", s.getFrames)
	routes.Add("GET", "/api/v1/frames/{id}", s.getFrame)
	routes.Add("GET", "/api/v1/events", s.getEvents)
	routes.Add("GET", "/api/v1/messages", s.fromRoster((*roster.Roster).Messages))
	routes.Add("GET", "/api/v1/nodes", s.fromRoster((*roster.Roster).Nodes))
	routes.Add("GET", "/api/v1/devices", s.getDevices)
	routes.Add("GET", "/api/v1/devices/{id}/units", s.getUnits)
	routes.Add("GET", "/api/v1/receivers", s.getReceivers)
	routes.Handle("/healthz", api.Handler(s.getHealth))
	metrics := promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{})
	routes.Add("GET", "/metrics", func(w http.ResponseWriter, r *http.Request) error {
		metrics.ServeHTTP(w, r)
		return nil
	})

	guard := api.Guard{Token: s.Token, AllowedHosts: s.AllowedHosts, Page: s.Page}
	return guard.Before(func(w http.ResponseWriter, r *http.Request) error {
		if r.URL.Path != "/metrics" && s.working.Err() != nil {
			return context.Cause(s.working)
		}
		s.whileWorking(w, r, routes)
		return nil
	})
}

func (s *Server) getSource(w http.ResponseWriter, _ *http.Request) error {
	api.SendOne(w, api.Marshal(api.Source{Version: api.Version, Kind: "server", Tiles: s.Tiles}))
	return nil
}

// whileWorking ends a request as soon as the store fails, so that none waits for it in vain.
func (s *Server) whileWorking(w http.ResponseWriter, r *http.Request, h http.Handler) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(s.working, cancel)()
	h.ServeHTTP(w, r.WithContext(ctx))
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
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(api.ClientPatience)) // every real connection can
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBodyBytes+1))
	if len(body) > maxBodyBytes || r.ContentLength > maxBodyBytes {
		// A client that is cut off while it sends may never read the answer.
		_, _ = io.CopyN(io.Discard, r.Body, 32*maxBodyBytes)
		w.Header().Set("Connection", "close")
		return api.Errorf(http.StatusRequestEntityTooLarge, "the body is over 1 MiB; send one event in each request")
	} else if err != nil {
		return api.Errorf(http.StatusBadRequest, "cannot read the body: %w", err)
	}
	event, err := webhook.Parse(body, r.URL.Query().Get("event"))
	if err != nil {
		s.metrics.refused.WithLabelValues("webhook").Inc()
		return api.Errorf(http.StatusBadRequest, "%w", err)
	}
	if event != nil {
		u := fromWebhook(s.Codecs, event)
		id, data := u.Identity(), api.Marshal(u)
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
