package edge

import (
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// Connect returns a connection that keeps trying, whether or not a server is there yet. Credentials in
// the URL take the token's place, and caFile, if not empty, has the authority to trust for TLS.
func Connect(urls, token, caFile string, more ...nats.Option) (*nats.Conn, error) {
	options := []nats.Option{
		nats.Name("dechirp"), nats.MaxReconnects(-1), nats.ReconnectWait(200 * time.Millisecond), nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(5 * time.Second), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
		nats.ReconnectBufSize(-1), // what must arrive is sent again by its owner, in order
	}
	if token != "" && !strings.Contains(urls, "@") {
		options = append(options, nats.Token(token))
	}
	if caFile != "" {
		options = append(options, nats.RootCAs(caFile))
	}
	return nats.Connect(urls, append(options, more...)...)
}

// Redact returns a list of URLs without their credentials.
func Redact(urls string) string {
	all := strings.Split(urls, ",")
	for i, one := range all {
		if u, err := url.Parse(strings.TrimSpace(one)); err == nil && u.Host != "" {
			all[i] = u.Scheme + "://" + u.Host
		} else {
			all[i] = one[strings.LastIndex(one, "@")+1:]
		}
	}
	return strings.Join(all, ",")
}
