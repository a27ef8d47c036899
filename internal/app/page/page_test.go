package page

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
)

func request(method, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	Handler("").ServeHTTP(w, httptest.NewRequest(method, path, nil))
	return w
}

func TestEveryFileIsServedUnderThePolicyAndNamesNoOtherHost(t *testing.T) {
	paths := []string{"/"}
	if err := fs.WalkDir(files, "static", func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			paths = append(paths, strings.TrimPrefix(path, "static"))
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	address := regexp.MustCompile(`https?://[^"\s]+`)
	for _, path := range paths {
		w := request(http.MethodGet, path)
		if h := w.Header(); w.Code != http.StatusOK || h.Get("Content-Type") == "" || !strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s gave %d with %v", path, w.Code, h)
		}
		for _, url := range address.FindAllString(w.Body.String(), -1) {
			if url != "http://www.w3.org/2000/svg" { // a namespace, which is never fetched
				t.Errorf("%s names %s", path, url)
			}
		}
	}
}

func TestOtherRequestsAreRefused(t *testing.T) {
	for _, path := range []string{"/nothing", "/static/", "/../page.go", "/app.js/"} {
		if code := request(http.MethodGet, path).Code; code != http.StatusNotFound {
			t.Errorf("%s gave %d", path, code)
		}
	}
	if code := request(http.MethodPost, "/").Code; code != http.StatusMethodNotAllowed {
		t.Errorf("POST gave %d", code)
	}
}

func TestOnlyTheHostOfTheTilesIsAddedToThePolicy(t *testing.T) {
	for tiles, want := range map[string]string{"": "img-src 'self';", "https://tiles.example:8443/{z}/{x}/{y}.png?key=secret": "img-src 'self' https://tiles.example:8443;"} {
		w := httptest.NewRecorder()
		if Handler(tiles).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil)); !strings.Contains(w.Header().Get("Content-Security-Policy"), want) {
			t.Errorf("%q gave %v", tiles, w.Header())
		}
	}
	for _, tiles := range []string{"tiles.example/{z}/{x}/{y}", "https://a; script-src */{z}/{x}/{y}", "https://{s}.tiles.example/{z}/{x}/{y}", "https://tiles.example/"} {
		if CheckTiles(tiles) == nil {
			t.Errorf("%q passed", tiles)
		}
	}
}
