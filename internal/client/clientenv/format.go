package clientenv

import (
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/shell"
)

type syntax struct {
	set, unset string // formats of the name, and for set the quoted value
	quote      func(string) string
}

var syntaxes = map[string]syntax{
	"sh":   {"export %s=%s\n", "unset %s\n", shell.Quote},
	"fish": {"set -gx %s %s;\n", "set -e %s;\n", singleQuoted(`\`, `\\`, `'`, `\'`)},
	// PowerShell also takes typographic quotes as the end of a string.
	"powershell": {
		"$Env:%s = %s\n", "Remove-Item Env:%s -ErrorAction SilentlyContinue\n",
		singleQuoted("'", "''", "‘", "‘‘", "’", "’’", "‚", "‚‚", "‛", "‛‛"),
	},
	"dotenv": {"%s=%s\n", "%s=\n", quoteDotenv},
	"github": {"%s%s\n", "%s=\n", quoteGitHub},
}

// Formats lists what [Format] can write.
func Formats() []string {
	return slices.Sorted(maps.Keys(syntaxes))
}

// Format returns the variables as a script for a shell, as a dotenv file, or as lines for $GITHUB_ENV.
func Format(format string, variables []Variable) (string, error) {
	language, ok := syntaxes[strings.ToLower(format)]
	if !ok {
		return "", fmt.Errorf("unknown format %q: use one of %s", format, strings.Join(Formats(), ", "))
	}
	var script strings.Builder
	for _, variable := range variables {
		if variable.Value == "" {
			fmt.Fprintf(&script, language.unset, variable.Name)
		} else {
			fmt.Fprintf(&script, language.set, variable.Name, language.quote(variable.Value))
		}
	}
	return script.String(), nil
}

func singleQuoted(escapes ...string) func(string) string {
	return func(value string) string { return "'" + strings.NewReplacer(escapes...).Replace(value) + "'" }
}

// quoteDotenv leaves a plain value bare, which is the only form `docker run --env-file` reads,
// and otherwise prefers single quotes, inside which no dialect expands anything.
func quoteDotenv(value string) string {
	switch {
	case !strings.ContainsAny(value, " \t\r\n\"'`$#\\&;|<>()*?!"):
		return value
	case !strings.ContainsAny(value, "'\r\n") && !strings.HasSuffix(value, `\`):
		return "'" + value + "'"
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "$", `\$`, "\n", `\n`, "\r", `\r`).Replace(value) + `"`
}

// quoteGitHub includes the separator, which differs for a value of several lines.
func quoteGitHub(value string) string {
	if !strings.ContainsAny(value, "\r\n") {
		return "=" + value
	}
	delimiter := rand.Text()
	return "<<" + delimiter + "\n" + value + "\n" + delimiter
}
