// Package api is what serve and a live page share of HTTP: who is let in, and the forms of lists, events and errors.
package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"net/http"
	"strconv"
	"time"
)

// ClientPatience is for a client that sends or takes nothing.
const ClientPatience = 30 * time.Second

// NewServer has limits that keep idle and slow clients from holding much.
func NewServer(h http.Handler) *http.Server {
	return &http.Server{
		Handler: h, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: log.New(io.Discard, "", 0), // only the clients' mistakes
	}
}

type statusError struct {
	status int
	error
}

// Errorf makes an error that is the client's, or that has a status of its own.
func Errorf(status int, format string, args ...any) error {
	return statusError{status, fmt.Errorf(format, args...)}
}

// Marshal is only for plain values.
func Marshal(value any) []byte {
	data, _ := json.Marshal(value)
	return data
}

// MarshalEach makes the lines of a list.
func MarshalEach[T any](all []T) (lines [][]byte) {
	for _, one := range all {
		lines = append(lines, Marshal(one))
	}
	return lines
}

// Handler answers with its error in JSON. One with no status is the store's.
type Handler func(http.ResponseWriter, *http.Request) error

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := h(w, r)
	if err == nil {
		return
	}
	e, ok := errors.AsType[statusError](err)
	if !ok {
		e = statusError{http.StatusServiceUnavailable, fmt.Errorf("the store is not available: %w; try again", err)}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(e.status)
	_, _ = w.Write(append(Marshal(map[string]string{"error": e.Error()}), '\n')) // the client may be gone
}

// Routes answers every mistake with an error in JSON, which a mux by itself would not.
type Routes struct{ *http.ServeMux }

// NewRoutes is told in words which there will be.
func NewRoutes(names string) Routes {
	mux := http.NewServeMux()
	mux.Handle("/", Handler(func(http.ResponseWriter, *http.Request) error {
		return Errorf(http.StatusNotFound, "there is no such route; those under /api/v1 are %s", names)
	}))
	return Routes{mux}
}

// Add gives a path its one method.
func (r Routes) Add(method, path string, h Handler) {
	r.Handle(method+" "+path, h)
	r.Handle(path, Handler(func(w http.ResponseWriter, _ *http.Request) error {
		w.Header().Set("Allow", method)
		return Errorf(http.StatusMethodNotAllowed, "this route takes %s", method)
	}))
}

// Number reads a parameter of the URL.
func Number(r *http.Request, name string, usual, most uint64) (uint64, error) {
	typed := r.URL.Query().Get(name)
	if typed == "" {
		return usual, nil
	}
	n, err := strconv.ParseUint(typed, 10, 64)
	if err != nil || n > most {
		return 0, Errorf(http.StatusBadRequest, "%s is a whole number up to %d, not %.40q", name, most, typed)
	}
	return n, nil
}

// Limit reads how many lines of a list are wanted.
func Limit(r *http.Request) (int, error) {
	const usual, most = 10_000, 100_000
	limit, err := Number(r, "limit", usual, most)
	return int(limit), err
}

// Counters reads the range of frame counters that is wanted.
func Counters(r *http.Request) (holds func(fcnt uint32) bool, err error) {
	from, fromErr := Number(r, "from", 0, math.MaxUint32)
	to, toErr := Number(r, "to", math.MaxUint32, math.MaxUint32)
	return func(fcnt uint32) bool { return uint64(fcnt) >= from && uint64(fcnt) <= to }, cmp.Or(fromErr, toErr)
}

// WantsErrorMaps reads whether frames are to come with them.
func WantsErrorMaps(r *http.Request) bool {
	wanted, _ := strconv.ParseBool(r.URL.Query().Get("error_map"))
	return wanted
}

// send fails if the client takes nothing for long.
func send(w http.ResponseWriter, parts ...[]byte) (err error) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(ClientPatience)) // every real connection can
	for _, part := range parts {
		if err == nil {
			_, err = w.Write(part)
		}
	}
	return err
}

func sendLines(w http.ResponseWriter, contentType string, lines ...[]byte) {
	w.Header().Set("Content-Type", contentType)
	for _, line := range lines {
		if send(w, line, []byte{'\n'}) != nil {
			break
		}
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // the connection may be used again
}

// SendList answers with JSON Lines.
func SendList(w http.ResponseWriter, lines [][]byte) { sendLines(w, "application/x-ndjson", lines...) }

// SendOne answers with one object.
func SendOne(w http.ResponseWriter, object []byte) { sendLines(w, "application/json", object) }

// SendEvents streams server-sent events until ctx ends or the client fails. Each value from wake asks render for more of them.
func SendEvents[T any](ctx context.Context, w http.ResponseWriter, wake <-chan T, render func(text []byte, value T) []byte) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	for text := []byte(": dechirp\n\n"); send(w, text) == nil && http.NewResponseController(w).Flush() == nil; {
		select {
		case value := <-wake:
			text = render(text[:0], value)
		case <-time.After(ClientPatience / 2):
			text = append(text[:0], ": idle\n\n"...)
		case <-ctx.Done():
			return
		}
	}
}
