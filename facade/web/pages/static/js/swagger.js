// Swagger UI, in the page's light or dark theme.

export function start(root) {
  const { url, token } = root.dataset;
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const follow = () => document.documentElement.classList.toggle("dark-mode", dark.matches);
  dark.addEventListener("change", follow);
  follow();

  const plainer = ({ React }) => ({
    components: {
      // It would read the upstream's title and abstract as Markdown.
      InfoContainer: () => null,
      // A link within a button is lost to screen readers; the button sets the fragment too.
      DeepLink: ({ text }) => React.createElement("span", null, text),
    },
  });
  SwaggerUIBundle({
    domNode: root,
    url,
    plugins: [plainer],
    validatorUrl: null,
    deepLinking: true,
    defaultModelsExpandDepth: -1,
    requestInterceptor(request) {
      const address = new URL(request.url, location.href);
      if (token) address.searchParams.set("access_token", token);
      return Object.assign(request, { url: address.href });
    },
  });
}
