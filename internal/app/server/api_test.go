package server

import (
	"encoding/json"
	"net/http/httptest"
	"testing"
)

func TestEveryErrorIsJSONAndForeignNamesAreRefused(t *testing.T) {
	open, guarded := start(t, Config{AllowedHosts: []string{"Lora.example:443"}}), start(t, Config{Token: "secret"})
	for _, c := range []struct {
		s                        *Server
		method, path, host, site string
		status                   int
	}{
		{open, "GET", "/api/v1/devices", "localhost:8080", "", 200},
		{open, "GET", "/api/v1/devices", "[::1]:8080", "", 200},
		{open, "GET", "/api/v1/devices", "lora.example", "", 200},
		{guarded, "GET", "/api/v1/devices", "other.example", "", 200},
		{open, "GET", "/api/v1/devices", "other.example:8080", "", 403},
		{open, "GET", "/metrics", "127.0.0.1.other.example", "", 403},
		{open, "POST", "/api/v1/uplinks", "localhost", "cross-site", 403},
		{open, "GET", "/api/v1/uplinks", "localhost", "", 405},
		{open, "DELETE", "/api/v1/frames/a0-0-0", "localhost", "", 405},
		{open, "GET", "/api/v2/frames", "localhost", "", 404},
	} {
		request, answer := httptest.NewRequest(c.method, c.path, nil), httptest.NewRecorder()
		request.Host = c.host
		request.Header.Set("Authorization", "Bearer secret")
		request.Header.Set("Sec-Fetch-Site", c.site)
		c.s.front.ServeHTTP(answer, request)

		var body struct{ Error string }
		if answer.Code != c.status || c.status != 200 && (json.Unmarshal(answer.Body.Bytes(), &body) != nil || body.Error == "") {
			t.Errorf("%s %s%s: %d, %q", c.method, c.host, c.path, answer.Code, answer.Body)
		}
	}
}
