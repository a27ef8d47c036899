package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"google.golang.org/protobuf/encoding/protowire"
)

// broker is as much of MQTT as a publisher needs, on loopback.
type broker struct {
	url       string
	mu        sync.Mutex
	published []*packets.PublishPacket
}

func (r release) newBroker() *broker {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	r.Cleanup(func() { _ = listener.Close() })
	b := &broker{url: "mqtt://" + listener.Addr().String()}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go b.answer(conn)
		}
	}()
	return b
}

func (b *broker) answer(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	for packet, err := packets.ReadPacket(conn); err == nil; packet, err = packets.ReadPacket(conn) {
		switch p := packet.(type) {
		case *packets.ConnectPacket:
			_ = packets.NewControlPacket(packets.Connack).Write(conn) // a failure ends the reading
		case *packets.PublishPacket:
			b.mu.Lock()
			b.published = append(b.published, p)
			b.mu.Unlock()
			ack := packets.NewControlPacket(packets.Puback).(*packets.PubackPacket)
			ack.MessageID = p.MessageID
			_ = ack.Write(conn)
		}
	}
}

// topicKeys has a line for each topic so far, with each key or field of its messages.
func (r release) topicKeys(source string, b *broker) (lines []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, p := range b.published {
		topic := source + " " + p.TopicName
		if json.Valid(p.Payload) {
			lines = append(lines, r.keys(topic, string(p.Payload))...)
		} else {
			lines = append(lines, r.envelopeFields(topic+": ", p.Payload, true)...)
		}
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

// envelopeFields lists the numbers and wire types in Meshtastic's envelope, and in the packet that is its first field.
func (r release) envelopeFields(prefix string, packed []byte, isEnvelope bool) (lines []string) {
	for len(packed) > 0 {
		number, kind, length := protowire.ConsumeField(packed)
		r.must(protowire.ParseError(length))
		lines = append(lines, fmt.Sprintf("%s%d of type %d", prefix, number, kind))
		if isEnvelope && number == 1 {
			packet, _ := protowire.ConsumeBytes(packed[1:])
			lines = append(lines, r.envelopeFields(prefix+"1.", packet, false)...)
		}
		packed = packed[length:]
	}
	return lines
}

func TestReleasedMQTTTopicsRemain(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		messages, sensor := r.messagesOnAir(), r.dareOnAir()
		var decoded []string
		servers := map[string]*broker{}
		for flags, air := range map[string]string{
			"--codec dare":                            sensor,
			"--mqtt-root farm/east":                   sensor,
			"--mqtt-format meshtastic":                messages,
			"--mqtt-format meshtastic --mqtt-private": messages,
			"--mqtt-format meshcore":                  messages,
		} {
			b := r.newBroker()
			r.run("", "decode "+air+releaseChannel+" --name roof --mqtt "+b.url+" "+flags)
			decoded = append(decoded, r.topicKeys("decode "+flags, b)...)

			b = r.newBroker()
			s := serveStart(r.T, nil, r.TempDir(), strings.Fields("--name cloud --mqtt "+b.url+" "+flags)...)
			r.run("", "decode "+air+releaseChannel+" --name roof --publish "+s.broker)
			servers["serve "+flags] = b
		}

		slices.Sort(decoded)
		r.stillHas("mqtt-decode.txt", decoded)
		r.stillHas("mqtt-listen.txt", r.listenedTopics(sensor))
		r.soonHas("mqtt-serve.txt", func() (lines []string) {
			for _, source := range slices.Sorted(maps.Keys(servers)) {
				lines = append(lines, r.topicKeys(source, servers[source])...)
			}
			return lines
		})
	})
}

func (r release) listenedTopics(air string) []string {
	radio := newProcess(r.T, nil, "replay", air, "--rtl-tcp", "0", "--loop").start(r.T)
	r.Cleanup(func() { _ = radio.Wait() }) // the end of the test kills it
	radio.stderr.await(r.T, "\n", 1)
	address, b := regexp.MustCompile(`rtl_tcp://\S+`).FindString(radio.stderr.String()), r.newBroker()
	r.run("", "listen "+address+releaseChannel+" --center 868.1M --rate 250k --duration 300ms --codec dare --name roof --mqtt "+b.url)
	return r.topicKeys("listen", b)
}
