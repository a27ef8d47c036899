package server

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// metrics are this server's own, since it started.
type metrics struct {
	registry                         *prometheus.Registry
	copies, late, combined, webhooks prometheus.Counter
	frames, units, refused           *prometheus.CounterVec
	pending, devices                 *prometheus.GaugeVec
	partitions, clients              prometheus.Gauge
	delay                            prometheus.Histogram
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Namespace: "dechirp", Name: name + "_total", Help: help}
	}
	gauge := func(name, help string) prometheus.GaugeOpts {
		return prometheus.GaugeOpts{Namespace: "dechirp", Name: name, Help: help}
	}
	return &metrics{
		registry:   registry,
		copies:     with.NewCounter(counter("copies", "Copies taken from edges and gateways.")),
		late:       with.NewCounter(counter("late_copies", "Copies that came after their frame was out.")),
		combined:   with.NewCounter(counter("combined_frames", "Good frames that no copy gave alone.")),
		webhooks:   with.NewCounter(counter("webhooks", "Uplink webhooks stored.")),
		frames:     with.NewCounterVec(counter("frames", "Frames given out."), []string{"crc"}),
		units:      with.NewCounterVec(counter("units", "Units given out."), []string{"how"}),
		refused:    with.NewCounterVec(counter("refused", "Malformed inputs."), []string{"from"}),
		pending:    with.NewGaugeVec(gauge("pending_copies", "Copies that wait for others."), []string{"partition"}),
		devices:    with.NewGaugeVec(gauge("devices", "Devices followed."), []string{"partition"}),
		partitions: with.NewGauge(gauge("partitions", "Partitions that this server works on.")),
		clients:    with.NewGauge(gauge("event_clients", "Clients of the event stream.")),
		delay: with.NewHistogram(prometheus.HistogramOpts{
			Namespace: "dechirp", Name: "frame_delay_seconds", Help: "From a frame's first copy to its result.",
			Buckets: []float64{0.125, 0.15, 0.2, 0.25, 0.3, 0.5, 1, 3, 10},
		}),
	}
}
