//go:build !race

package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// Checking types takes seconds for each platform, where a build takes minutes.
func TestTypesCheckOnOtherPlatforms(t *testing.T) {
	if testing.Short() {
		t.Skip("reads the source of every dependency")
	}
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	isOurs := func(path string) bool { return strings.HasPrefix(path, root+string(filepath.Separator)) }
	parse := func(files *token.FileSet, path string, source []byte) (*ast.File, error) {
		file, err := parser.ParseFile(files, path, source, parser.SkipObjectResolution)
		if err == nil && !isOurs(path) {
			for _, declaration := range file.Decls {
				if function, ok := declaration.(*ast.FuncDecl); ok {
					function.Body = nil
				}
			}
		}
		return file, err
	}
	for _, platform := range [][2]string{{"windows", "amd64"}, {"darwin", "arm64"}} {
		roots, err := packages.Load(&packages.Config{
			Mode: packages.LoadAllSyntax &^ packages.NeedTypesInfo, ParseFile: parse,
			Env: append(os.Environ(), "CGO_ENABLED=0", "GOOS="+platform[0], "GOARCH="+platform[1]),
		}, ".")
		if err != nil || len(roots) != 1 {
			t.Fatal(platform, roots, err)
		}
		for p := range packages.Postorder(roots) {
			if isOurs(p.Dir) && len(p.Errors) > 0 {
				t.Error(platform, p.Errors)
			}
		}
	}
}
