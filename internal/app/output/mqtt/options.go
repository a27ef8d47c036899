// Package mqtt publishes frames to an MQTT broker: as JSON, or as the Meshtastic and MeshCore communities do.
package mqtt

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"io"
	"net"
	"net/url"
	"os"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// Options say where the frames go, and in what form.
type Options struct {
	// URL is mqtt://[USER@]HOST[:PORT][/ROOT], or mqtts, ws or wss. The path of the last two is the broker's own.
	URL string
	// Root is the first levels of each topic, and overrules the URL's.
	Root               string
	Username, Password string
	CAPath             string
	// Format is json, meshtastic or meshcore.
	Format string
	// Private passes on Meshtastic packets whose senders did not consent to a public broker.
	Private bool
	// Name is the receiver's. ID is its node number or public key in a community's format; by default it follows from Name.
	Name, ID string
	// Waits has Write wait for a broker that is connected but slow, as a file can.
	Waits bool
	Log   io.Writer
}

// broker is Options, checked.
type broker struct {
	url, user string // the URL has no user and no root, and so can be shown
	tls       *tls.Config
	format    format
}

var usualPorts = map[string]string{"mqtt": "1883", "tcp": "1883", "mqtts": "8883", "ssl": "8883", "tls": "8883", "ws": "80", "wss": "443"}

// Check reports what is wrong with the options themselves. Its errors never quote the URL, which might hold a password.
func (o Options) Check() error {
	_, err := o.broker()
	return err
}

func (o Options) broker() (b broker, err error) {
	typed := o.URL
	if !strings.Contains(typed, "://") {
		typed = "mqtt://" + typed
	}
	u, err := url.Parse(typed)
	if err != nil || u.Hostname() == "" || usualPorts[u.Scheme] == "" || strings.ContainsAny(typed, "#?") {
		return b, argument.Errorf("{mqtt.Options.URL} takes mqtt://[USER@]HOST[:PORT][/ROOT], or mqtts:// for TLS")
	}
	if _, has := u.User.Password(); has {
		return b, argument.Errorf("{mqtt.Options.URL} takes no password, since others on this computer could read it; set {mqtt.Options.Password}")
	}
	if b.user = cmp.Or(u.User.Username(), o.Username); b.user == "" && o.Password != "" {
		return b, argument.Errorf("{mqtt.Options.Password} needs a user; give {mqtt.Options.URL} as mqtt://USER@HOST")
	}

	where, root := url.URL{Scheme: u.Scheme, Host: net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), usualPorts[u.Scheme]))}, o.Root
	if strings.HasPrefix(u.Scheme, "ws") {
		where.Path = u.Path
	} else {
		root = cmp.Or(root, u.Path)
	}
	if root = strings.Trim(root, "/"); strings.ContainsAny(root, "+#") || text.Harmless(root) != root {
		return b, argument.Errorf("a topic cannot hold +, # or control characters; change {mqtt.Options.Root}")
	}
	b.url, b.tls = where.String(), &tls.Config{MinVersion: tls.VersionTLS12}
	if b.format, err = o.format(root); err != nil || o.CAPath == "" {
		return b, err
	}

	pem, err := os.ReadFile(o.CAPath)
	if b.tls.RootCAs = x509.NewCertPool(); err != nil || !b.tls.RootCAs.AppendCertsFromPEM(pem) {
		return b, argument.Errorf("{mqtt.Options.CAPath}: %q is no readable PEM file with a certificate", o.CAPath)
	}
	return b, nil
}

func (o Options) format(root string) (format, error) {
	switch strings.ToLower(o.Format) {
	case "", "json":
		return jsonFormat(cmp.Or(root, "dechirp") + "/" + level(o.Name) + "/frames"), nil
	case "meshtastic":
		id, err := o.id(4)
		return meshtasticFormat(cmp.Or(root, "msh"), "!"+id, o.Private), err
	case "meshcore":
		id, err := o.id(32)
		return meshcoreFormat(cmp.Or(root, "meshcore/XXX"), text.Harmless(o.Name), strings.ToUpper(id)), err
	}
	return nil, argument.Errorf("{mqtt.Options.Format} is json, meshtastic or meshcore")
}

func (o Options) id(bytes int) (string, error) {
	if o.ID == "" {
		sum := sha256.Sum256([]byte("dechirp " + o.Name))
		return hex.EncodeToString(sum[:bytes]), nil
	}
	id, err := text.ParseHex(strings.TrimPrefix(o.ID, "!"))
	if err != nil || len(id) != bytes {
		return "", argument.Errorf("{mqtt.Options.ID} takes %d hex digits in this format", 2*bytes)
	}
	return hex.EncodeToString(id), nil
}

// level makes one level of a topic from a name. Brokers also drop a client that sends a noncharacter.
func level(name string) string {
	return cmp.Or(strings.Map(func(r rune) rune {
		if strings.ContainsRune("/+#\ufffd", r) || r&0xfffe == 0xfffe || r >= 0xfdd0 && r <= 0xfdef {
			return '_'
		}
		return r
	}, text.Harmless(name)), "_")
}
