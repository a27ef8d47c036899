package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
)

const cLibrary = "../../firmware/src"

// compileC builds a program with today's library.
func (r release) compileC(source string) (program string) {
	r.Helper()
	testaid.SkipIfShort(r.T)
	needTool(r.T, "gcc")
	program = filepath.Join(r.TempDir(), "program")
	args := []string{"-std=c11", "-Wall", "-Werror", "-I" + cLibrary, "-o", program, source}
	for _, pattern := range []string{"/dechirp/*.c", "/dechirp/*/*.c"} {
		files, err := filepath.Glob(cLibrary + pattern)
		r.must(err)
		args = append(args, files...)
	}
	if said, err := exec.Command("gcc", args...).CombinedOutput(); err != nil {
		r.Fatalf("%s does not build: %v\n%s", source, err, said)
	}
	return program
}

func (r release) runC(program, stdin string, args ...string) string {
	r.Helper()
	cmd := exec.Command(program, args...)
	cmd.Stdin = strings.NewReader(stdin)
	return r.text(cmd.Output())
}

var (
	cComment  = regexp.MustCompile(`(?s)/\*.*?\*/`)
	cFunction = regexp.MustCompile(`(?m)^(typedef )?(\w+) (dechirp_\w+)(\([^)]*\));`)
	cStruct   = regexp.MustCompile(`(?ms)^typedef struct \{(.*?)^\} (\w+);`)
	cField    = regexp.MustCompile(`(\w+)(?:\[\w+\])*[,;]`)
	cConstant = regexp.MustCompile(`(?m)(?:^#define |[{,]\s+)(DECHIRP_\w+)(\([^)]*\))?`)

	// cOpenFields are all that a program may use of the structs whose other fields are the library's.
	cOpenFields = map[string]string{"dechirp_lorabee_sender": "", "dechirp_node": "dechirp_node_counts counts;"}
)

// writeCNames returns a program that builds only while the headers' functions, types and fields are as they are now.
// It prints each constant, and each macro for some arguments.
func (r release) writeCNames() string {
	headers, err := filepath.Glob(cLibrary + "/dechirp/*.h")
	r.must(err)
	var includes, checks, prints strings.Builder
	for _, path := range headers {
		header := cComment.ReplaceAllString(r.text(os.ReadFile(path)), "")
		fmt.Fprintf(&includes, "#include \"dechirp/%s\"\n", filepath.Base(path))
		checks.WriteString(cFunctionChecks(header) + cStructChecks(header))
		prints.WriteString(cValuePrints(header))
	}
	return `#include <stdio.h>

#include "dechirp.h"
` + includes.String() + `#include "c-codebook.h"

#define SAME_TYPE(now, then) _Static_assert(__builtin_types_compatible_p(__typeof__(now), __typeof__(then)), #now)
#define SAME_FIELD(type, field)                                         \
    SAME_TYPE(&((type *)0)->field, &((struct then_##type *)0)->field); \
    _Static_assert(offsetof(type, field) == offsetof(struct then_##type, field), #type "." #field)
#define SHOW(value) printf("%s %ld\n", #value, (long)(value))

` + checks.String() + "\nint main(void) {\n" + prints.String() + "    SHOW(DECHIRP_NODE_MAX_MESSAGE_BYTES);\n}\n"
}

func cFunctionChecks(header string) (checks string) {
	for _, m := range cFunction.FindAllStringSubmatch(header, -1) {
		isType, result, name, parameters := m[1] != "", m[2], m[3], strings.Join(strings.Fields(m[4]), " ")
		checks += fmt.Sprintf("SAME_TYPE(%s, %s%s);\n", name, result, parameters)
		if !isType {
			checks += fmt.Sprintf("__typeof__(%s) *linked_%[1]s = %[1]s;\n", name)
		}
	}
	return checks
}

func cStructChecks(header string) (checks string) {
	for _, m := range cStruct.FindAllStringSubmatch(header, -1) {
		name := m[2]
		fields, isPartlyOpen := cOpenFields[name]
		if !isPartlyOpen {
			fields = strings.Join(strings.Fields(m[1]), " ")
		}

		checks += fmt.Sprintf("%s one_%[1]s;\nstruct then_%[1]s { %s };\n", name, fields)
		for _, field := range cField.FindAllStringSubmatch(fields, -1) {
			checks += fmt.Sprintf("SAME_FIELD(%s, %s);\n", name, field[1])
		}
	}
	return checks
}

func cValuePrints(header string) (prints string) {
	for _, m := range cConstant.FindAllStringSubmatch(header, -1) {
		name, count := m[1], strings.Count(m[2], ",")+1
		values := []string{name}
		switch {
		case strings.HasSuffix(name, "_H"): // a guard
			continue
		case m[2] != "":
			values = nil
			for _, arguments := range [][]string{{"1", "2", "10", "0"}, {"7", "4", "21", "3"}} {
				values = append(values, name+"("+strings.Join(arguments[:count], ", ")+")")
			}
		}

		for _, value := range values {
			if name == "DECHIRP_DARE_STATE" { // a type
				value = "sizeof((" + value + " *)0)->bytes"
			}
			prints += "    SHOW(" + value + ");\n"
		}
	}
	return prints
}

func TestReleasedCNamesRemain(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		r.kept("c-codebook.h", func() string { return r.run("", "lorabee plan --mode dense --c-header -") })
		r.kept("c-names.c", r.writeCNames)
		values := r.runC(r.compileC(filepath.Join(r.dir, "c-names.c")), "")
		r.stillHas("c-values.txt", strings.Split(strings.TrimSpace(values), "\n"))
	})
}

func TestReleasedCSenderGoesOnFromItsSavedState(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		sender := r.compileC("../../firmware/test/target/resume.c")
		state := r.kept("c-dare.state", func() string { return r.runC(sender, "", "save") })

		var want strings.Builder
		for _, payload := range r.dareFrames(dareSent)[dareStored:] {
			fmt.Fprintf(&want, "%x\n", payload)
		}
		if got := r.runC(sender, state); got != want.String() {
			r.Errorf("it went on with\n%swant\n%s", got, &want)
		}
	})
}
