// Package page is the web page: static files that read the HTTP API from the browser.
package page

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"regexp"
	"strings"
)

//go:embed static
var files embed.FS

// policy allows only the page's own files and API, and forbids making markup from strings.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'%s; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// contentTypes overrule the host's table, which on Windows may call a script plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

var tileOrigin = regexp.MustCompile(`^https?://([A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\])(:\d+)?/`)

// CheckTiles refuses what is not the URL of a map's tiles. It does not quote it, as many hold a key.
func CheckTiles(url string) error {
	if !tileOrigin.MatchString(url) || !strings.Contains(url, "{z}") || !strings.Contains(url, "{x}") || !strings.Contains(url, "{y}") {
		return errors.New("a map's URL is like https://HOST/{z}/{x}/{y}.png, with one fixed host")
	}
	return nil
}

// Handler serves the page at /. Its files hold no data, so they need no token. Pictures may also come from the
// host of the tiles' URL, unless that is empty.
func Handler(tiles string) http.Handler {
	allowed := fmt.Sprintf(policy, strings.TrimRight(" "+tileOrigin.FindString(tiles), " /"))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := "static" + r.URL.Path
		if r.URL.Path == "/" {
			name += "index.html"
		}
		content, err := fs.ReadFile(files, name)
		if err != nil {
			http.NotFound(w, r)
			return
		}
		h := w.Header()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "the page takes only GET and HEAD; uplinks go to /api/v1/uplinks", http.StatusMethodNotAllowed)
			return
		}
		h.Set("Content-Type", contentTypes[path.Ext(name)])
		h.Set("Content-Security-Policy", allowed)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cache-Control", "no-cache") // an upgrade must not meet old scripts
		_, _ = w.Write(content)
	})
}
