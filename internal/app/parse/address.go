package parse

import (
	"errors"
	"net"
	"strconv"
	"strings"
)

// ListenAddress completes a bare port with loopback.
func ListenAddress(typed string) (string, error) {
	host, port, err := net.SplitHostPort(typed)
	if err != nil {
		host, port = "", typed
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || strings.Contains(host, "/") {
		return "", errors.New("an address is a port like 8080, or a host and a port like 0.0.0.0:8080")
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}
