package main

import (
	"bufio"
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"

	"github.com/dechirp/dechirp/pipeline"
)

// The bench stands in for nats-server, so that a node can be killed as a process.
func init() {
	if config := os.Getenv("DECHIRP_BENCH_NATS_CONFIG"); config != "" {
		options, err := natsd.ProcessConfigFile(config)
		if err != nil {
			panic(err)
		}
		node, err := natsd.NewServer(options)
		if err != nil {
			panic(err)
		}
		node.Start()
		node.ReadyForConnections(time.Minute)
		fmt.Fprintln(os.Stderr, "ready at", node.ClientURL())
		select {}
	}
}

// freeAddress is a port on loopback, for a program that cannot choose its own.
func freeAddress() (string, error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return free.Addr().String(), free.Close()
}

func (l *lab) serverNodes() (nodes []*serverProcess, err error) {
	var routes []string
	for range 3 {
		route, err := freeAddress()
		if err != nil {
			return nil, err
		}
		routes = append(routes, route)
	}
	self, err := os.Executable()
	for i := 0; i < len(routes) && err == nil; i++ {
		dir := filepath.Join(l.dir, fmt.Sprint("node", i))
		config := fmt.Sprintf("server_name: n%d\nlisten: 127.0.0.1:-1\njetstream { store_dir: %q }\ncluster { name: bench, listen: %s, routes: [nats://%s] }\n",
			i, dir, routes[i], strings.Join(routes, ", nats://"))
		if err = os.WriteFile(dir+".conf", []byte(config), 0o600); err == nil {
			var node *serverProcess
			cmd := exec.Command(self)
			cmd.Env = append(os.Environ(), "DECHIRP_BENCH_NATS_CONFIG="+dir+".conf")
			if node, err = serverStart(cmd, "ready"); err == nil {
				nodes = append(nodes, node)
			}
		}
	}
	return nodes, err
}

// serverCluster kills a server and a node while edges and webhooks come in, and counts what the other server gives.
func serverCluster(l *lab) error {
	const devices, hookDevices = 200, 20
	nodes, err := l.serverNodes()
	var urls []string
	for _, node := range nodes {
		defer node.kill()
		urls = append(urls, node.urls["nats"])
	}
	if err != nil {
		return err
	}
	var servers [2]*serverProcess
	for i := range servers {
		if servers[i], err = l.serve("--nats", strings.Join(urls, ","), "--codec", serverCodec, "--history", "1024"); err != nil {
			return err
		}
		defer servers[i].kill()
	}
	events, err := serverWatch(servers[1])
	if err != nil {
		return err
	}
	g := &serverLoad{Rand: rand.New(rand.NewPCG(l.nextSeed(), 0)), copiesPerFrame: 3, damaged: 0.1}
	victim, duration := g.IntN(len(nodes)), time.Duration(l.count(20))*time.Second
	if err := g.open(strings.Join(urls, ","), devices); err != nil {
		return err
	}
	var senders sync.WaitGroup
	acked, until := make([]uint32, hookDevices), time.Now().Add(duration)
	for i := range acked {
		senders.Go(func() { acked[i] = serverPost(servers[:], devices+i, until) })
	}
	var share float64
	senders.Go(func() {
		time.Sleep(duration / 3)
		share = servers[0].metric("dechirp_partitions")
		servers[0].kill()
		nodes[victim].kill()
	})
	err = g.run(600, duration)
	_, _, closeErr := g.close()
	if senders.Wait(); cmp.Or(err, closeErr) != nil {
		return cmp.Or(err, closeErr)
	}
	sent, hooks := append(g.counters, acked...), 0 //nolint:gocritic // the counters are not used again
	for _, n := range acked {
		hooks += int(n)
	}
	total := len(g.sentAt) + hooks
	frames, units := events(total)
	stored, wrong := map[string]int{}, 0
	for device := range sent {
		records, err := serverList[pipeline.UnitRecord](servers[1], "/api/v1/devices/"+hex.EncodeToString(serverDevice(device))+"/units")
		if err != nil {
			return err
		}
		for _, r := range records {
			if stored[fmt.Sprint(r.Device, *r.FCnt)]++; r.Data != hex.EncodeToString(serverUnit(device, *r.FCnt)) || r.Recovered {
				wrong++
			}
		}
	}
	l.heading("What", "Acknowledged", "Lost", "Duplicated")
	l.row("Frames, as events | %d | %d | %d", total, total-len(frames), len(frames)-serverOnce(frames))
	l.row("Units, as events | %d | %d | %d", total, total-len(units), len(units)-serverOnce(units))
	l.row("Units, as asked for | %d | %d | %d", total, total-len(stored)+wrong, len(stored)-serverOnce(stored))
	l.note("%d frames came from edges and %d by webhook. The server that was killed had %.0f of the 16 partitions. A unit that DaRe had to recover counts as lost.",
		len(g.sentAt), hooks, share)
	return nil
}

// serverPost sends a device's webhooks as a network server would, each until some server acknowledges it.
func serverPost(servers []*serverProcess, device int, until time.Time) (acked uint32) {
	spec, _ := pipeline.ParseCodes(serverCodec)
	encoder, _ := pipeline.NewEncoder(spec, nil)
	for try := device; time.Now().Before(until); time.Sleep(200 * time.Millisecond) {
		payload, _, _ := encoder.Encode(serverUnit(device, acked+1)) // all three are given what they take
		body := fmt.Sprintf(`{"deviceInfo":{"devEui":"%x"},"fCnt":%d,"fPort":1,"data":%q}`, serverDevice(device), acked+1, base64.StdEncoding.EncodeToString(payload))
		for stored := false; !stored; try++ {
			if time.Since(until) > time.Minute {
				return acked
			}
			if response, err := http.Post(servers[try%len(servers)].urls["http"]+"/api/v1/uplinks?event=up", "application/json", strings.NewReader(body)); err == nil {
				stored = response.StatusCode == http.StatusOK
				_ = response.Body.Close() // only its status matters
			}
		}
		acked++
	}
	return acked
}

// serverWatch counts a server's events by device and counter. The function that it returns waits for so many of each kind.
func serverWatch(s *serverProcess) (func(int) (frames, units map[string]int), error) {
	response, err := http.Get(s.urls["http"] + "/api/v1/events")
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	var reader sync.WaitGroup
	counts := map[string]map[string]int{"frame": {}, "unit": {}}
	reader.Go(func() {
		var event string
		for lines := bufio.NewScanner(response.Body); lines.Scan(); {
			var r struct {
				Device string
				FCnt   uint32
			}
			if key, value, _ := strings.Cut(lines.Text(), ": "); key == "event" {
				event = value
			} else if key == "data" && json.Unmarshal([]byte(value), &r) == nil && r.Device != "" {
				mu.Lock()
				counts[event][fmt.Sprint(r.Device, r.FCnt)]++
				mu.Unlock()
			}
		}
	})
	return func(total int) (frames, units map[string]int) {
		for began, done := time.Now(), false; !done && time.Since(began) < 30*time.Second; time.Sleep(time.Second) {
			mu.Lock()
			done = min(len(counts["frame"]), len(counts["unit"])) >= total
			mu.Unlock()
		}
		_ = response.Body.Close() // that ends the reader
		reader.Wait()
		return counts["frame"], counts["unit"]
	}, nil
}
