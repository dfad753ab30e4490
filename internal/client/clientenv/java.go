package clientenv

import (
	"cmp"
	"crypto/x509"
	"net/url"
	"regexp"
	"strings"

	"software.sslmate.com/src/go-pkcs12"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
)

// javaOptions is the variable that every JVM reads, also one that Maven or Gradle starts.
const javaOptions = "JAVA_TOOL_OPTIONS"

// javaMark begins what acre has added to the options, so that an inner `acre run` can replace it.
const javaMark = "-Dacre=true"

// writeTrustStore writes the bundle's certificates in the form that a JVM reads. It holds nothing secret, and has no password.
func writeTrustStore(path string, trusted [][]byte) error {
	var certificates []*x509.Certificate
	for _, der := range trusted {
		if certificate, err := x509.ParseCertificate(der); err == nil {
			certificates = append(certificates, certificate)
		}
	}
	store, err := pkcs12.Passwordless.EncodeTrustStore(certificates, "")
	if err != nil {
		return err
	}
	return atomicfile.Write(path, store, 0o644)
}

// javaVariable gives a JVM its trust store and proxy, for which it reads none of the usual variables. Of two options the later counts.
func javaVariable(request Request, trustStore string) Variable {
	users := regexp.MustCompile(`(?s)\s*`+javaMark+`.*`).ReplaceAllString(request.Getenv(javaOptions), "")
	options := []string{users, javaMark, quoteJava("-Djavax.net.ssl.trustStore=" + trustStore), "-Djavax.net.ssl.trustStoreType=PKCS12"}
	if proxy, err := url.Parse(request.Status.ProxyURL); err == nil && request.Mode == Proxied {
		schemes := []string{"https"}
		if request.Status.Offline {
			schemes = append(schemes, "http")
		}
		for _, scheme := range schemes {
			options = append(options, "-D"+scheme+".proxyHost="+proxy.Hostname(), "-D"+scheme+".proxyPort="+cmp.Or(proxy.Port(), "80"))
		}
		bypass := []string{"localhost", "127.*"}
		for _, entry := range entries(proxiedBypass(inheritedBypass(request), request.Status)) {
			if name := strings.TrimLeft(entry, "*."); !strings.ContainsAny(name, `/:"'|`) {
				bypass = append(bypass, name, "*."+name)
			}
		}
		options = append(options, "-Dhttp.nonProxyHosts="+strings.Join(bypass, "|"))
	}
	return Variable{javaOptions, strings.TrimSpace(strings.Join(options, " "))}
}

// quoteJava makes one option of a text. The JVM knows both kinds of quotes, and no escape.
func quoteJava(option string) string {
	if !strings.ContainsAny(option, " \t\n\"'") {
		return option
	}
	return `"` + strings.ReplaceAll(option, `"`, `"'"'"`) + `"`
}
