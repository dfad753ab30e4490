package seed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/armtemplate/value"
)

const (
	deploymentVersion = "2025-04-01"
	maxTemplateBytes  = 4 << 20
)

// deploy applies a template in Incremental mode. Inside the seed's write, ARM runs it to its end before it answers.
func (r *run) deploy(ctx context.Context, at place, d deployment) error {
	template, err := r.seed.readJSON(at.field("template"), d.Template)
	if err != nil {
		return err
	}
	parameters, err := r.seed.arguments(at, d)
	if err != nil {
		return err
	}
	body := value.NewObject().Set("properties",
		value.NewObject().Set("mode", value.String("Incremental")).Set("template", template).Set("parameters", parameters))
	scope := groupID(d.Group)
	if d.Group == "" {
		scope = subscription
		body.Set("location", value.String(d.Location))
	}
	id := scope + "/providers/Microsoft.Resources/deployments/" + url.PathEscape(d.Name)
	err = r.callARM(ctx, http.MethodPut, id, url.Values{"api-version": {deploymentVersion}}, body, nil)
	if refused := refusal(err); refused != nil {
		return at.field("template").mistake("%s", strings.Join(rootCauses(refused.Detail), " "))
	}
	r.Changed = append(r.Changed, "deployment "+d.Name)
	return err
}

// rootCauses skips the errors that only say that another happened.
func rootCauses(failure armerror.Detail) (causes []string) {
	for _, cause := range failure.Details {
		causes = append(causes, rootCauses(cause)...)
	}
	if causes == nil {
		return []string{failure.Code + ": " + failure.Message}
	}
	return causes
}

// arguments returns those of the parameters file, and over them those in the seed.
func (s *Seed) arguments(at place, d deployment) (*value.Object, error) {
	arguments := value.NewObject()
	if d.ParametersFile != "" {
		file, err := s.readJSON(at.field("parametersFile"), d.ParametersFile)
		if err != nil {
			return nil, err
		}
		arguments = file // like az, take the parameters with or without their wrapper
		inner, _ := file.Get("parameters")
		if wrapped, ok := inner.(*value.Object); ok {
			arguments = wrapped
		}
	}
	text, err := d.Parameters.json()
	if err != nil {
		return nil, err
	}
	given, err := value.Parse(text)
	if err != nil {
		return nil, at.field("parameters").mistake("%v", err)
	}
	for name, argument := range given.Root.(*value.Object).All() {
		arguments.Set(name, value.NewObject().Set("value", argument))
	}
	return arguments, nil
}

func (s *Seed) readJSON(at place, name string) (*value.Object, error) {
	if strings.HasSuffix(name, ".bicep") || strings.HasSuffix(name, ".bicepparam") {
		return nil, at.mistake("acre has no Bicep compiler: name the JSON that `az bicep build` or `build-params` makes of %s", name)
	}
	text, err := readPlainFile(s.pathOf(name))
	if err != nil {
		return nil, at.mistake("%v", err)
	}
	document, err := value.Parse(text)
	if err != nil {
		return nil, at.mistake("%s: %v", name, err)
	}
	object, ok := document.Root.(*value.Object)
	if !ok {
		return nil, at.mistake("%s must hold a JSON object", name)
	}
	return object, nil
}

// readPlainFile refuses a pipe, which could keep every other writer waiting for ever.
func readPlainFile(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > maxTemplateBytes {
		return nil, fmt.Errorf("%s is not a file of at most %d MiB", path, maxTemplateBytes>>20)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, maxTemplateBytes))
	return text, errors.Join(err, file.Close())
}
