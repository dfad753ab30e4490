package portal_test

import (
	"bytes"
	"flag"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"github.com/acre-emulator/acre/test/internal/rig"
)

var (
	update      = flag.Bool("update", false, "write docs/portal.png")
	screenshots = flag.String("screenshots", "", "save every page, light, dark and narrow, in this `folder`")
)

// handDown returns a flag's value both here and on the rig's machine, which gets the environment but no flags.
func handDown(t *testing.T, variable, value string) string {
	if value != "" {
		t.Setenv(variable, value)
	}
	return os.Getenv(variable)
}

func screenshotFolder(t *testing.T) string {
	return handDown(t, "ACRE_TEST_SCREENSHOTS", *screenshots)
}

func (b *browser) saveScreenshot(path string) {
	b.t.Helper()
	shot := must(png.Decode(bytes.NewReader(run(b, chromedp.CaptureScreenshot()))))
	var small bytes.Buffer
	err := (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&small, shot)
	if err == nil {
		err = os.WriteFile(path, small.Bytes(), 0o644)
	}
	if err != nil {
		b.t.Fatal(err)
	}
}

func TestTheReadmesPicture(t *testing.T) {
	var path string
	if *update {
		path = filepath.Join(rig.Root(t), "docs", "portal.png")
	}
	path = handDown(t, "ACRE_TEST_PICTURE", path)
	rig.RunBare(t, needs, func(t *testing.T, m *rig.Machine) {
		s, b := openShop(t, m), startBrowser(t, m)
		s.pushDenied()
		if _, err := remote.Image(reference("shop/api:1.4.0"), s.as(clusterID)...); err != nil {
			t.Fatal(err)
		}
		b.resize(1200, 519)
		b.open(s.ControlURL + "/journal?find=manifests")
		b.await(denial)
		if evaluate[bool](b, `document.querySelector("[data-note=fix]").getBoundingClientRect().bottom > innerHeight`) {
			t.Error("the denial is outside the picture")
		}
		if path != "" {
			b.saveScreenshot(path)
		}
	})
}
