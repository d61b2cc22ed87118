// On a narrow screen the list of sections covers the page, and the theme leaves it open after a section is chosen.
document.addEventListener("click", (event) => {
  event.target.closest("#pst-secondary-sidebar-modal a")?.closest("dialog").close();
});
